// An axis's range and ticks.
#ifndef COFIT_AGENT_REPORT_PLOT_AXIS_H_
#define COFIT_AGENT_REPORT_PLOT_AXIS_H_

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace cofit::plot {

struct Tick {
  double value = 0;
  std::string label;     // Empty for a minor tick.
  std::string exponent;  // Raised, after the label.
};

struct Axis {
  std::string label;
  bool log = false;
  bool whole = false;  // Ticks only at whole numbers.
  // An end that is not given follows the data. `low` is below `high`.
  std::optional<double> low;
  std::optional<double> high;
  std::vector<Tick> ticks;  // In place of the automatic ones.
};

// An axis fitted to data and to a length in pixels.
class Scale {
 public:
  // Values that the axis cannot show (not finite; on a log axis, not positive) are ignored.
  Scale(const Axis& axis, std::span<const double> values, double length);

  // Pixels from the low end. Not finite for a value that the axis cannot show.
  double operator()(double value) const;
  bool Contains(double value) const;
  const std::vector<Tick>& ticks() const { return ticks_; }

 private:
  double Transform(double value) const;

  bool log_;
  double length_;
  double low_ = 0;  // Both ends are transformed.
  double high_ = 1;
  std::vector<Tick> ticks_;
};

}  // namespace cofit::plot

#endif  // COFIT_AGENT_REPORT_PLOT_AXIS_H_
