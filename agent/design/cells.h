// Counts the rows in each level and indicator of a model, and in each cell of its interactions.
#ifndef COFIT_AGENT_DESIGN_CELLS_H_
#define COFIT_AGENT_DESIGN_CELLS_H_

#include <cstdint>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "agent/design/design.h"
#include "agent/formula/coding.h"

namespace cofit {

// The places of the variables in each term.
std::set<std::vector<int>> TermsOf(const Predictors& predictors);

// A cell counts whether or not it has a column of its own. A number that takes just two values is
// an indicator.
class CellCounter {
 public:
  struct Cross {
    std::vector<int> factors;  // Places among the variables.
    // If there are any, the cells count only if one of these takes more than two values.
    std::vector<int> carriers;

    auto operator<=>(const Cross&) const = default;
  };

  CellCounter() = default;
  CellCounter(std::span<const Variable> variables, const std::set<Cross>& crossings);
  // Its variables are the predictors' and then the response.
  static CellCounter ForModel(const Predictors& predictors, const Variable& response);

  // One block's values of each variable. Blocks may come in any order.
  void Add(std::span<const std::span<const double>> variables);

  // The cells that occur.
  std::vector<CellCount> Counts() const;

 private:
  struct Factor {
    std::string name;
    std::vector<std::string> labels;  // Empty for a number.
    std::vector<double> seen;         // A number's first three distinct values.
    std::vector<int> codes;           // Of the current block; empty once there are three values.

    size_t size() const { return labels.empty() ? 2 : labels.size(); }
    void Encode(std::span<const double> values);
  };

  // The factors of one term, crossed; the last varies fastest.
  struct Crossing {
    std::vector<int> factors;
    std::vector<int> carriers;
    std::vector<int64_t> rows;
  };

  std::string CellName(const Crossing& crossing, size_t cell) const;

  std::vector<Factor> factors_;
  std::vector<Crossing> crossings_;
  int64_t rows_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_CELLS_H_
