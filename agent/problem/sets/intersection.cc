#include "agent/problem/sets/intersection.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "agent/linalg/rotation.h"

namespace cofit {
namespace {

constexpr int kBudget = 1000;
// In units of a ball's tolerance: the error at which rounding may halt progress, and the error past
// which the result is not a point of the set.
constexpr double kNearlyDone = 30;
constexpr double kAcceptable = 1000;
// Multipliers grow without limit only if the set is empty.
constexpr double kLargestMultiplier = 1e80;

// An equality becomes two opposite half-spaces.
std::vector<HalfSpace> HalfSpaces(const Constraints& constraints) {
  std::vector<HalfSpace> rows;
  for (const LinearConstraint& row : constraints.linear) {
    for (const double sign : {1.0, -1.0}) {
      const double length = sign * Norm(row.normal);
      HalfSpace half{row.normal, row.bound / length, std::abs(row.bound / length), row.source};
      for (double& value : half.normal) value /= length;
      rows.push_back(std::move(half));
      if (!row.equality) break;
    }
  }
  return rows;
}

}  // namespace

Intersection::Intersection(const Constraints& constraints)
    : plain_(constraints.dimension, HalfSpaces(constraints)),
      scaled_(plain_),
      row_scales_(plain_.rows().size()),
      multipliers_(constraints.balls.size()),
      target_(constraints.dimension),
      point_(constraints.dimension),
      work_(constraints.dimension) {
  for (const BallConstraint& given : constraints.balls) {
    Ball ball{.rows = Transpose(given.map), .centre = given.centre, .source = given.source};
    Scale(1 / given.radius, ball.rows.values());
    Scale(1 / given.radius, ball.centre);
    ball.unit = 1 / Dot(ball.rows.values(), ball.rows.values());
    balls_.push_back(std::move(ball));
  }
}

void Intersection::Forget() {
  plain_.Forget();
  scaled_.Forget();
  std::ranges::fill(multipliers_, 0);
}

void Intersection::MeasureBalls() {
  for (Ball& ball : balls_) {
    ball.gradient.assign(point_.size(), 0);
    double squares = 0;
    double rounding = 0;
    for (int i = 0; i < ball.rows.cols(); ++i) {
      const View row = ball.rows.Column(i);
      const double s = Dot(row, point_) - ball.centre[i];
      double size = std::abs(ball.centre[i]);
      for (size_t k = 0; k < row.size(); ++k) size += std::abs(row[k] * point_[k]);
      squares += s * s;
      rounding += size * size;
      AddScaled(s, row, ball.gradient);
    }
    ball.length = std::sqrt(squares);
    ball.tolerance = 2e-14 + 2e-16 * std::sqrt(rounding);
  }
}

void Intersection::SetMetric() {
  metric_ = Matrix::Identity(static_cast<int>(point_.size()));
  for (size_t j = 0; j < balls_.size(); ++j) {
    for (int i = 0; multipliers_[j] > 0 && i < balls_[j].rows.cols(); ++i) {
      std::ranges::copy(balls_[j].rows.Column(i), work_.begin());
      Scale(std::sqrt(multipliers_[j]), work_);
      UpdateCholesky(metric_, work_);
    }
  }
  for (size_t i = 0; i < row_scales_.size(); ++i) {
    Vector& normal = scaled_.rows()[i].normal;
    normal = plain_.rows()[i].normal;
    SolveLower(metric_, normal);
    row_scales_[i] = 1 / Norm(normal);
    Scale(row_scales_[i], normal);
  }
  scaled_.Refactor();
}

// Moves point_ to the minimiser for the current multipliers. It solves for the change, so the
// second pass corrects the rounding of the first.
bool Intersection::Minimise() {
  --budget_;
  SetMetric();
  for (int pass = 0; pass < 2; ++pass) {
    for (size_t i = 0; i < row_scales_.size(); ++i) {
      const HalfSpace& row = plain_.rows()[i];
      scaled_.rows()[i].bound = row_scales_[i] * (row.bound - Dot(row.normal, point_));
      scaled_.rows()[i].bound_size = row_scales_[i] * row.SizeAt(point_);
    }
    work_ = target_;
    AddScaled(-1, point_, work_);
    for (size_t j = 0; j < balls_.size(); ++j) {
      AddScaled(-multipliers_[j], balls_[j].gradient, work_);
    }
    SolveLower(metric_, work_);
    if (!scaled_.Project(work_)) return false;
    SolveLowerTransposed(metric_, work_);
    if (!std::isfinite(Norm(work_))) return false;
    AddScaled(1, work_, point_);
    MeasureBalls();
  }
  return true;
}

// How far the conditions of optimality are from holding, in tolerances.
double Intersection::Error() const {
  double error = 0;
  for (size_t j = 0; j < balls_.size(); ++j) {
    const double excess = (balls_[j].length - 1) / balls_[j].tolerance;
    error = std::max(error, multipliers_[j] > 0 ? std::abs(excess) : excess);
  }
  // A metric too skewed for doubles can let the point slip out of the polyhedron.
  for (const HalfSpace& row : plain_.rows()) {
    const double excess = Dot(row.normal, point_) - row.bound;
    if (excess > 0 && excess > 1e-10 * (row.bound_size + Norm(point_) + Norm(target_))) {
      return INFINITY;
    }
  }
  return error;
}

double Intersection::SlopeAlong(View direction) const {
  double slope = 0;
  for (size_t j = 0; j < balls_.size(); ++j) slope += direction[j] * balls_[j].Slope();
  return slope;
}

// Minus the Hessian in the multipliers, while the same rows stay active.
Matrix Intersection::Curvature() {
  Matrix tangents(static_cast<int>(point_.size()), static_cast<int>(balls_.size()));
  for (int j = 0; j < tangents.cols(); ++j) {
    std::ranges::copy(balls_[j].gradient, tangents.Column(j).begin());
    SolveLower(metric_, tangents.Column(j));
    scaled_.KeepTangent(tangents.Column(j));
  }
  return Times(Transpose(tangents), tangents);
}

// The secular step solves 1/|s| = 1, which is nearly linear in the multiplier, but with several
// balls it need not ascend. Multipliers at zero that would fall are held there.
Vector Intersection::NewtonStep(const Matrix& curvature, bool secular) const {
  const int size = curvature.rows();
  std::vector<bool> held(size);
  for (int j = 0; j < size; ++j) held[j] = multipliers_[j] == 0 && balls_[j].length <= 1;
  while (true) {
    Matrix system = Matrix::Identity(size);
    Vector step(size);
    for (int j = 0; j < size; ++j) {
      if (held[j]) continue;
      const Ball& ball = balls_[j];
      step[j] = secular ? ball.length * ball.length * (ball.length - 1) : ball.Slope();
      for (int i = 0; i < size; ++i) system(i, j) = held[i] ? 0 : curvature(i, j);
      // At a vertex, or with repeated balls, there is no curvature. This damping keeps the step
      // finite and vanishes at the solution.
      system(j, j) += 1e-13 * system(j, j) +
                      1e-4 * (std::abs(step[j]) + ball.tolerance) / (multipliers_[j] + ball.unit);
    }
    const std::optional<Matrix> factor = Cholesky(system);
    if (!factor) return Vector(size);
    SolveCholesky(*factor, step);
    int falling = 0;
    while (falling < size && !(multipliers_[falling] == 0 && step[falling] < 0)) ++falling;
    if (falling == size) return step;
    held[falling] = true;
  }
}

// Looks for where the slope along `direction` has mostly gone. It compares slopes, not values,
// since values lose half their digits near the maximum.
bool Intersection::SearchLine(View direction) {
  const Vector start = multipliers_;
  const double first_slope = SlopeAlong(direction);
  if (!(first_slope > 0)) return false;
  double longest = INFINITY;
  for (size_t j = 0; j < start.size(); ++j) {
    if (direction[j] < 0) longest = std::min(longest, -start[j] / direction[j]);
  }
  double low = 0;
  double high = INFINITY;
  for (double t = std::min(1.0, longest); budget_ > 0;) {
    for (size_t j = 0; j < start.size(); ++j) {
      const bool spent = direction[j] < 0 && t >= -start[j] / direction[j];
      multipliers_[j] = spent ? 0 : std::max(0.0, start[j] + t * direction[j]);
      if (multipliers_[j] > kLargestMultiplier * balls_[j].unit) return false;
    }
    const bool solved = Minimise();
    const double left = solved ? SlopeAlong(direction) / first_slope : -INFINITY;
    if (solved && Error() <= kNearlyDone) return true;
    if (left >= -0.01 && (left <= 0.5 || t == longest)) return true;
    (left > 0 ? low : high) = t;
    if (high - low <= 1e-12 * low) return solved;
    if (std::isinf(high)) {
      t = std::min(4 * t, longest);
    } else {
      t = low > 0 ? (low + high) / 2 : t * std::max(0.1, 1 / (1 - left));
    }
  }
  return false;
}

// Leaves the point of least error in `best`.
bool Intersection::Ascend(Slice best) {
  budget_ = kBudget;
  double least = INFINITY;
  for (bool moved = Minimise(); moved;) {
    const double error = Error();
    const bool stalled = least <= kNearlyDone && error > least / 2;
    if (error < least) {
      least = error;
      std::ranges::copy(point_, best.begin());
    }
    if (error <= 1 || stalled) break;
    const Matrix curvature = Curvature();
    const Vector plain = NewtonStep(curvature, false);
    const Vector secular = NewtonStep(curvature, true);
    moved = SearchLine(SlopeAlong(secular) >= SlopeAlong(plain) / 2 ? secular : plain);
  }
  return least <= kAcceptable;
}

bool Intersection::TryProject(Slice x) {
  std::ranges::copy(x, target_.begin());
  if (!plain_.Project(x)) return false;
  std::ranges::copy(x, point_.begin());
  MeasureBalls();
  const auto holds = [](const Ball& ball) { return ball.length <= 1 + ball.tolerance; };
  return std::ranges::all_of(balls_, holds) || Ascend(x);
}

void Intersection::Project(Slice x) {
  if (!std::isfinite(Norm(x)) || TryProject(x)) return;
  // The warm start may be to blame.
  Forget();
  std::ranges::copy(target_, x.begin());
  if (!TryProject(x)) Forget();
}

std::vector<int> Intersection::Suspects() {
  Vector origin(point_.size());
  if (!plain_.Project(origin)) return plain_.Suspects();
  if (TryProject(origin)) return {};
  std::vector<int> sources;
  for (const HalfSpace& row : plain_.rows()) sources.push_back(row.source);
  for (const Ball& ball : balls_) sources.push_back(ball.source);
  return sources;
}

}  // namespace cofit
