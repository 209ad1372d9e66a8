// Notices a row of totals that has no label, by its numbers.
#ifndef COFIT_AGENT_DATA_TABLE_SUM_WATCH_H_
#define COFIT_AGENT_DATA_TABLE_SUM_WATCH_H_

#include <cmath>
#include <cstdint>

namespace cofit {

// Follows the values of one column.
class SumWatch {
 public:
  void Add(double value) {
    sum_ += last_;
    addends_ += static_cast<int>(last_ != 0);
    last_ = value;
  }

  // The tolerance allows for a spreadsheet that shows its numbers rounded. Among few or small
  // values a match would be no evidence.
  bool LastIsSum() const {
    return addends_ >= 5 && std::abs(sum_) > 4 && std::abs(last_ - sum_) <= 1e-3 * std::abs(sum_);
  }

 private:
  double sum_ = 0;  // Of all but the last.
  double last_ = 0;
  int64_t addends_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DATA_TABLE_SUM_WATCH_H_
