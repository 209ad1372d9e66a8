// A step length is a minimum over members, but only sums cross the network. So each member marks
// the rungs of a fixed ladder of lengths that are too long for it, and the marks are summed.
#ifndef COFIT_AGENT_METHOD_NEWTON_LADDER_H_
#define COFIT_AGENT_METHOD_NEWTON_LADDER_H_

#include <algorithm>
#include <array>

#include "agent/linalg/linalg.h"

namespace cofit {

class Ladder {
 public:
  explicit Ladder(double limit) {
    for (int k = 0; k < kRungs; ++k) marks_[k] = !(kLengths[k] <= limit);
  }

  static constexpr int kRungs = 48;

  Slice marks() { return marks_; }

  // The longest length that no member marked, once the marks are summed.
  double Longest() const {
    const auto free = std::find(marks_.begin(), marks_.end(), 0);
    return free == marks_.end() ? 0 : kLengths[free - marks_.begin()];
  }

 private:
  static constexpr std::array<double, kRungs> kLengths = {
      1,     0.99999, 0.9999, 0.9997, 0.999, 0.997, 0.994, 0.99, 0.985, 0.98, 0.97, 0.96,
      0.94,  0.92,    0.9,    0.87,   0.84,  0.8,   0.76,  0.72, 0.68,  0.64, 0.6,  0.55,
      0.5,   0.45,    0.4,    0.35,   0.3,   0.25,  0.2,   0.16, 0.12,  0.09, 0.06, 0.04,
      0.025, 0.015,   0.008,  0.004,  0.002, 1e-3,  3e-4,  1e-4, 1e-5,  1e-6, 1e-8, 1e-10};

  std::array<double, kRungs> marks_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_NEWTON_LADDER_H_
