// Notices a row of totals that has no label, by its numbers.
#ifndef COFIT_AGENT_TABLE_SUM_WATCH_H_
#define COFIT_AGENT_TABLE_SUM_WATCH_H_

#include <array>
#include <cmath>
#include <cstdint>
#include <span>

namespace cofit {

// Follows the values of one column.
class SumWatch {
 public:
  void Add(double value) {
    sum_ += last_;
    addends_ += static_cast<int>(last_ != 0);
    last_ = value;
  }

  // Starts afresh with `values`, in which NaN counts as zero. True only if they have no NaN.
  bool Start(std::span<const double> values) {
    *this = {};
    if (values.empty()) return true;
    std::array<double, 8> parts = {};
    size_t at = 0;
    for (; at + parts.size() < values.size(); at += parts.size()) {
#pragma GCC unroll 8
      for (size_t k = 0; k < parts.size(); ++k) parts[k] += values[at + k];
    }
    for (; at + 1 < values.size(); ++at) sum_ += values[at];
    for (const double part : parts) sum_ += part;
    last_ = values.back();
    if (std::isnan(sum_ + last_)) {
      *this = {};
      for (const double value : values) Add(std::isnan(value) ? 0 : value);
      return false;
    }
    for (at = 0; at + 1 < values.size() && addends_ < kLeastAddends; ++at) {
      addends_ += static_cast<int>(values[at] != 0);
    }
    return true;
  }

  // Adds the values that `later` has followed, of which there is at least one.
  void Add(const SumWatch& later) {
    Add(later.last_);
    sum_ += later.sum_;
    addends_ += later.addends_;
  }

  // The tolerance allows for a spreadsheet that shows its numbers rounded. Among few or small
  // values a match would be no evidence.
  bool LastIsSum() const {
    return addends_ >= kLeastAddends && std::abs(sum_) > 4 &&
           std::abs(last_ - sum_) <= 1e-3 * std::abs(sum_);
  }

 private:
  static constexpr int64_t kLeastAddends = 5;

  double sum_ = 0;  // Of all but the last.
  double last_ = 0;
  int64_t addends_ = 0;  // Need not be counted past the least.
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_SUM_WATCH_H_
