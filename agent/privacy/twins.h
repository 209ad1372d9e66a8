// Finds two sums that are the same, or in proportion, in all but a few rows. Their difference is
// then those rows' values. Unlike the search for a narrow combination, this scales to all the
// products that a study sums.
#ifndef COFIT_AGENT_PRIVACY_TWINS_H_
#define COFIT_AGENT_PRIVACY_TWINS_H_

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "agent/privacy/declaration.h"

namespace cofit {

class TwinSearch {
 public:
  // `lines` are those of all rows that any sum is over, sorted. `least` is min_level_rows.
  TwinSearch(const std::vector<int64_t>& lines, int64_t least);

  // Takes in the weighted products of every two summands, times and exposures, of which one is a
  // measurement. Designs with the same `rows_key` have the same rows.
  void Add(const Declaration& declaration, const std::string& name, size_t rows_key);

  // Names the two.
  std::optional<std::string> Find() const;

 private:
  // The rows are dealt into bands, and each band is summed with random factors. Two sums then
  // differ in no more bands than rows, and seldom in fewer.
  struct Sum {
    std::string name;
    Vector bands;
  };

  bool AreTwins(const Sum& a, const Sum& b, double ratio) const;

  const std::vector<int64_t>& lines_;
  int64_t least_;
  std::vector<double> factors_;  // Of each line.
  std::set<std::pair<size_t, std::string>> seen_;
  std::vector<Sum> sums_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_TWINS_H_
