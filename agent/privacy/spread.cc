#include "agent/privacy/spread.h"

#include <functional>
#include <numeric>

namespace cofit {

double LeastRemainder(int64_t few, int64_t rest) {
  constexpr double kTenth = 0.1;
  const double plenty = std::max(50.0, 10.0 * static_cast<double>(few));
  const double fullness = std::min(1.0, static_cast<double>(rest) / plenty);
  return kTenth * fullness * fullness;
}

double Remainder(std::span<double> parts, int64_t few) {
  const auto rest = parts.begin() + std::min(few, std::ssize(parts));
  std::ranges::nth_element(parts, rest, std::greater());
  const double left = std::accumulate(rest, parts.end(), 0.0);
  return left > 0 ? left / std::accumulate(parts.begin(), rest, left) : 0;
}

}  // namespace cofit
