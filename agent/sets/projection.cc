#include "agent/sets/projection.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "agent/sets/intersection.h"
#include "common/error.h"

namespace cofit {
namespace {

// With no intervals, the whole space.
class Box final : public ConvexSet {
 public:
  struct Interval {
    int index;
    double low;
    double high;
  };

  explicit Box(std::vector<Interval> intervals) : intervals_(std::move(intervals)) {}

  void Project(Slice x) override {
    for (const auto& [index, low, high] : intervals_) x[index] = std::clamp(x[index], low, high);
  }

 private:
  std::vector<Interval> intervals_;
};

// One half-space or hyperplane.
class Plane final : public ConvexSet {
 public:
  explicit Plane(LinearConstraint row)
      : row_(std::move(row)), squared_length_(row_.normal.squaredNorm()) {}

  void Project(Slice x) override {
    auto point = AsVector(x);
    if (!row_.equality && row_.normal.dot(point) <= row_.bound) return;
    // The second pass removes the rounding that a distant x leaves.
    for (int pass = 0; pass < 2; ++pass) {
      point += (row_.bound - row_.normal.dot(point)) / squared_length_ * row_.normal;
    }
  }

 private:
  LinearConstraint row_;
  double squared_length_;
};

// A round ball in some of the coordinates.
class RoundBall final : public ConvexSet {
 public:
  struct Axis {
    int index;
    double centre;
  };

  RoundBall(std::vector<Axis> axes, double radius) : axes_(std::move(axes)), radius_(radius) {}

  void Project(Slice x) override {
    double squares = 0;
    for (const auto& [index, centre] : axes_) squares += (x[index] - centre) * (x[index] - centre);
    const double distance = std::sqrt(squares);
    if (distance <= radius_) return;
    const double shrink = radius_ / distance;
    for (const auto& [index, centre] : axes_) x[index] = centre + (x[index] - centre) * shrink;
  }

 private:
  std::vector<Axis> axes_;
  double radius_;
};

// The place of the only entry that is not zero, or -1.
int SoleEntry(View row) {
  const auto used = [](double value) { return value != 0; };
  if (std::ranges::count_if(row, used) != 1) return -1;
  return static_cast<int>(std::ranges::find_if(row, used) - row.begin());
}

// Null also where bounds cross: the general method tells rounding from a contradiction.
std::unique_ptr<ConvexSet> AsBox(const Constraints& constraints) {
  std::vector<Box::Interval> intervals;
  for (int i = 0; i < constraints.dimension; ++i) intervals.push_back({i, -INFINITY, INFINITY});
  for (const LinearConstraint& row : constraints.linear) {
    const int index = SoleEntry(row.normal);
    if (index < 0) return nullptr;
    Box::Interval& interval = intervals[index];
    const double end = row.bound / row.normal[index] + 0.0;  // Adding zero turns -0 into 0.
    if (row.equality || row.normal[index] > 0) interval.high = std::min(interval.high, end);
    if (row.equality || row.normal[index] < 0) interval.low = std::max(interval.low, end);
    if (interval.low > interval.high) return nullptr;
  }
  std::erase_if(intervals, [](const auto& i) { return std::isinf(i.low) && std::isinf(i.high); });
  return std::make_unique<Box>(std::move(intervals));
}

std::unique_ptr<ConvexSet> AsRoundBall(const BallConstraint& ball) {
  Matrix rows = ball.map.transpose();
  std::vector<RoundBall::Axis> axes;
  std::set<int> seen;
  double scale = 0;
  for (int i = 0; i < rows.cols(); ++i) {
    const int index = SoleEntry(ColumnOf(rows, i));
    if (index < 0 || !seen.insert(index).second) return nullptr;
    if (i > 0 && std::abs(rows(index, i)) != scale) return nullptr;
    scale = std::abs(rows(index, i));
    axes.push_back({index, ball.centre[i] / rows(index, i)});
  }
  return std::make_unique<RoundBall>(std::move(axes), ball.radius / scale);
}

std::unique_ptr<ConvexSet> ClosedForm(const Constraints& constraints) {
  if (!constraints.balls.empty()) {
    const bool alone = constraints.balls.size() == 1 && constraints.linear.empty();
    return alone ? AsRoundBall(constraints.balls[0]) : nullptr;
  }
  if (std::unique_ptr<ConvexSet> box = AsBox(constraints)) return box;
  if (constraints.linear.size() == 1) return std::make_unique<Plane>(constraints.linear[0]);
  return nullptr;
}

bool Clash(Constraints constraints, const std::set<int>& sources) {
  const auto left_out = [&](const auto& part) { return !sources.contains(part.source); };
  std::erase_if(constraints.linear, left_out);
  std::erase_if(constraints.balls, left_out);
  return !Intersection(constraints).Suspects().empty();
}

// Names only those suspects without which the others could be met.
absl::Status EmptySet(const Constraints& constraints, const std::vector<int>& suspects) {
  std::set<int> needed(suspects.begin(), suspects.end());
  for (const int source : std::set<int>(needed)) {
    needed.erase(source);
    if (!Clash(constraints, needed)) needed.insert(source);
  }
  std::vector<std::string> names;
  for (const int source : needed) {
    const Located& line = constraints.sources[source];
    names.push_back(fmt::format("{} ({})", Quoted(line.text), line.where));
  }
  return BadInput(
      "{}: the constraints contradict each other, so their set is empty: no point "
      "meets {}. Loosen or remove one.",
      constraints.sources[*needed.begin()].where, ListOf(names));
}

}  // namespace

absl::StatusOr<std::unique_ptr<ConvexSet>> MakeSet(const Constraints& constraints) {
  if (std::unique_ptr<ConvexSet> simple = ClosedForm(constraints)) return simple;
  auto set = std::make_unique<Intersection>(constraints);
  const std::vector<int> suspects = set->Suspects();
  if (!suspects.empty()) return EmptySet(constraints, suspects);
  set->Forget();
  return set;
}

}  // namespace cofit
