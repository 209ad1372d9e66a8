#include "agent/report/plot/axis.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "absl/strings/str_replace.h"

namespace cofit::plot {
namespace {

constexpr double kPixelsPerTick = 55;
constexpr double kPadding = 0.04;
constexpr double kLargest = 1e300;  // Keeps the width of a range finite.

std::string WithMinusSign(const std::string& number) {
  return absl::StrReplaceAll(number, {{"e+0", "e"}, {"e+", "e"}, {"e-0", "e−"}, {"-", "−"}});
}

// The least of 1, 2 and 5 times a power of ten that is at least `least`.
double RoundStep(double least) {
  const double power = std::pow(10, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= least) return factor * power;
  }
  return 10 * power;
}

std::vector<Tick> LinearTicks(double low, double high, double most, bool whole) {
  const double step = std::max(RoundStep((high - low) / most), whole ? 1.0 : 0.0);
  const int decimals = std::max(0, -static_cast<int>(std::floor(std::log10(step) + 1e-9)));
  const bool fixed = decimals <= 5 && std::max(-low, high) < 1e6;
  std::vector<Tick> ticks;
  const double first = std::ceil(low / step - 1e-9);
  for (int i = 0; i <= most && first + i <= high / step + 1e-9; ++i) {
    const double value = (first + i) * step;
    ticks.push_back({value, WithMinusSign(fixed ? fmt::format("{:.{}f}", value, decimals)
                                                : fmt::format("{:.10g}", value))});
    if (!fixed && std::abs(value) >= 1e6 && high - low > 0.01 * std::abs(value))
      ticks.back().label = WithMinusSign(fmt::format("{:.4g}", value));
  }
  return ticks;
}

// `low` and `high` are powers of ten. A short range has labels between the powers too.
std::vector<Tick> LogTicks(double low, double high, double most, bool whole) {
  const double decades = high - low;
  if (decades < 1) return LinearTicks(std::pow(10, low), std::pow(10, high), most, whole);
  const int stride = static_cast<int>(std::ceil(decades / (1.5 * most)));
  const bool between = 3 * decades <= std::max(most, 6.0);
  const bool plain = between && low > -4 && high < 5;
  std::vector<Tick> ticks;
  for (int power = static_cast<int>(std::floor(low)); power <= high; ++power) {
    for (int digit = 1; digit <= (decades <= most ? 9 : 1); ++digit) {
      Tick& tick = ticks.emplace_back(Tick{digit * std::pow(10, power)});
      if (digit == 1 ? power % stride != 0 : !between || (digit != 2 && digit != 5)) continue;
      tick.label = plain        ? fmt::format("{:g}", tick.value)
                   : digit == 1 ? "10"
                                : fmt::format("{}×10", digit);
      if (!plain) tick.exponent = WithMinusSign(std::to_string(power));
    }
  }
  return ticks;
}

}  // namespace

Scale::Scale(const Axis& axis, std::span<const double> values, double length)
    : log_(axis.log), length_(length), ticks_(axis.ticks) {
  double low = kLargest, high = -kLargest;
  for (const double value : values) {
    const double place = Transform(value);
    if (!(std::abs(place) <= kLargest)) continue;
    low = std::min(low, place);
    high = std::max(high, place);
  }
  if (low > high) low = high = 0;
  if (axis.low) low = Transform(*axis.low);
  if (axis.high) high = Transform(*axis.high);
  const double size = std::max(std::abs(low), std::abs(high));
  const bool flat = high - low <= 1e-9 * size + 1 / kLargest;
  const double room =
      log_ || axis.whole || size < 1 / kLargest ? std::max(1.5, 1e-6 * size) : size / 2;
  const double padding = flat ? room : kPadding * (high - low);
  low_ = axis.low ? low : std::min(low, high) - padding;
  high_ = axis.high ? high : std::max(low, high) + padding;
  const double most = std::max(5.0, length / kPixelsPerTick);
  if (ticks_.empty() && high_ > low_ && std::isfinite(high_ - low_)) {
    ticks_ = (log_ ? LogTicks : LinearTicks)(low_, high_, most, axis.whole);
  }
  std::erase_if(ticks_, [&](const Tick& tick) { return !Contains(tick.value); });
}

double Scale::Transform(double value) const {
  if (!log_) return value;
  return value > 0 ? std::log10(value) : std::numeric_limits<double>::quiet_NaN();
}

double Scale::operator()(double value) const {
  return (Transform(value) - low_) / (high_ - low_) * length_;
}

bool Scale::Contains(double value) const {
  const double place = (*this)(value);
  return place > -0.01 && place < length_ + 0.01;
}

}  // namespace cofit::plot
