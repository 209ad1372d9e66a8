// A study's sums, as the policy sees them. Each term of the formula, the response and each offset
// is a *summand*: it puts every row into one of its *cells*, and gives the row a value. The term
// health:sex:income has a cell for each health and sex, and the value income.
// A part of a computed variable counts as one too, since other terms may cancel the rest.
//
// The summands and the numbering of their cells are the same at every site.
#ifndef COFIT_AGENT_PRIVACY_SUMMANDS_H_
#define COFIT_AGENT_PRIVACY_SUMMANDS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/design/design.h"

namespace cofit {

class Summand {
 public:
  using Cell = uint16_t;

  // With no variables it is the constant 1. The design must outlive it.
  Summand(const Design& design, std::vector<int> variables);

  const std::vector<int>& variables() const { return variables_; }
  bool is_term() const { return role() == DesignVariable::Role::kPredictor; }
  bool is_part() const { return role() == DesignVariable::Role::kPart; }
  bool entangled() const { return Any(&DesignVariable::entangled); }
  bool computed() const { return Any(&DesignVariable::computed); }
  bool composed() const { return Any(&DesignVariable::composed); }
  // Whether its sums tell more than how many rows have some level or indicator: at this site, and
  // at any.
  bool has_values() const {
    return is_part() || !numbers_.empty() || Any(&DesignVariable::composed);
  }
  bool may_have_values() const;
  // Whether those are more than a few small counts, such as of children, which are levels in
  // effect.
  bool has_measurements() const;

  size_t cells() const { return rows_.size(); }
  int64_t rows(size_t cell) const { return rows_[cell]; }
  size_t occupied() const { return occupied_; }  // The cells that have rows.
  Cell CellOf(int64_t row) const { return cell_of_row_.empty() ? only_cell_ : cell_of_row_[row]; }
  // They may lie in `room`.
  View Values(const RowBlock& block, BlockValues& room) const;

  // Such as "health[poor]:sex[1]", and with `values` "health[poor]:sex[1]:income".
  std::string Name(size_t cell, bool values) const;

 private:
  struct Factor {
    int variable;
    std::vector<std::string> labels;  // Empty ones for a number that is no indicator here.
  };

  DesignVariable::Role role() const;
  bool Any(bool DesignVariable::*flag) const;
  void Cross(int variable);

  const Design& design_;
  std::vector<int> variables_;
  std::vector<Factor> factors_;  // The last varies fastest.
  std::vector<int> numbers_;     // The variables whose product is a row's value.
  std::vector<Cell> cell_of_row_;
  Cell only_cell_ = 0;
  std::vector<int64_t> rows_;
  size_t occupied_ = 0;
  mutable std::optional<bool> has_measurements_;  // Found when it is first asked for.
};

// The constant comes first.
std::vector<Summand> SummandsOf(const Design& design);

// The design without its rows. Its summands have the same cells, and take no time to make.
Design Outline(const Design& design);

// Whether a number is 1 in some rows, and has one other value in the rest.
bool IsIndicator(const Design& design, int variable);

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_SUMMANDS_H_
