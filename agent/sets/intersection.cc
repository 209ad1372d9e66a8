#include "agent/sets/intersection.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "agent/sets/bounded_step.h"

namespace cofit {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr int kBudget = 4000;
// In units of a ball's tolerance: the error at which rounding may halt progress, and the error past
// which the result is not a point of the set.
constexpr double kNearlyDone = 100;
constexpr double kAcceptable = 1e4;
// Multipliers grow without limit only if the set is empty.
constexpr double kLargestMultiplier = 1e80;

// An equality becomes two opposite half-spaces.
std::vector<HalfSpace> HalfSpaces(const Constraints& constraints) {
  std::vector<HalfSpace> rows;
  for (const LinearConstraint& row : constraints.linear) {
    for (const double sign : {1.0, -1.0}) {
      const double length = sign * row.normal.norm(), bound = row.bound / length;
      rows.push_back({row.normal / length, bound, std::abs(bound), row.source});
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
      multipliers_(Vector::Zero(constraints.balls.size())),
      point_(Vector::Zero(constraints.dimension)) {
  for (const BallConstraint& given : constraints.balls) {
    Ball ball{given.map / given.radius, given.centre / given.radius};
    ball.unit = 1 / ball.map.squaredNorm();
    ball.source = given.source;
    balls_.push_back(std::move(ball));
  }
  if (!balls_.empty()) identity_ = *Factor(Matrix::Identity(point_.size(), point_.size()));
}

void Intersection::Forget() {
  plain_.Forget();
  scaled_.Forget();
  multipliers_.setZero();
}

void Intersection::MeasureBalls() {
  for (Ball& ball : balls_) {
    const Vector s = ball.map * point_ - ball.centre;
    const Vector errors =
        kEpsilon * (ball.map.cwiseAbs() * point_.cwiseAbs() + ball.centre.cwiseAbs());
    const double rounding = errors.dot(s.cwiseAbs() + errors);  // Of |s|^2 / 2.
    ball.gradient = ball.map.transpose() * s;
    ball.length = s.norm();
    ball.tolerance = 4 * kEpsilon + rounding / std::max(ball.length, 1.0);
    // Otherwise one ball's rounding, times a long step, could drown another's slope.
    if (std::abs(ball.length - 1) <= ball.tolerance) ball.length = 1;
  }
}

void Intersection::SetMetric() {
  // Updating the factor, not forming the product, keeps the condition number from being squared.
  metric_ = identity_;
  for (size_t j = 0; j < balls_.size(); ++j) {
    for (int i = 0; multipliers_[j] > 0 && i < balls_[j].map.rows(); ++i)
      metric_.rankUpdate(Vector(balls_[j].map.row(i)), multipliers_[j]);
  }
  for (size_t i = 0; i < row_scales_.size(); ++i) {
    Vector& normal = scaled_.rows()[i].normal;
    normal = metric_.matrixL().solve(plain_.rows()[i].normal);
    row_scales_[i] = 1 / normal.norm();
    normal *= row_scales_[i];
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
      scaled_.rows()[i].bound = row_scales_[i] * (row.bound - row.normal.dot(point_));
      scaled_.rows()[i].bound_size = row_scales_[i] * row.SizeAt(point_);
    }
    Vector change = target_ - point_;
    for (size_t j = 0; j < balls_.size(); ++j) change -= multipliers_[j] * balls_[j].gradient;
    metric_.matrixL().solveInPlace(change);
    if (!scaled_.Project(change)) return false;
    metric_.matrixU().solveInPlace(change);
    if (!std::isfinite(change.norm())) return false;
    point_ += change;
    MeasureBalls();
  }
  return true;
}

// A ball must hold, and be met exactly if it has a multiplier.
double Intersection::Miss(size_t ball) const {
  const double excess = balls_[ball].length - 1;
  return multipliers_[ball] > 0 ? std::abs(excess) : excess;
}

// How far the conditions of optimality are from holding, in tolerances.
double Intersection::Error() const {
  double error = 0;
  for (size_t j = 0; j < balls_.size(); ++j) error = std::max(error, Miss(j) / balls_[j].tolerance);
  // A metric too skewed for doubles can let the point slip out of the polyhedron.
  for (const HalfSpace& row : plain_.rows()) {
    const double excess = row.normal.dot(point_) - row.bound;
    if (excess > 0 && excess > 1e-10 * (row.bound_size + point_.norm() + target_.norm())) {
      return INFINITY;
    }
  }
  return error;
}

// The constraints' pulls add up to x - y. If they cancel to nearly all digits, they prove the set
// empty; going on would find only a far point that rounding lets in.
bool Intersection::Deadlocked() const {
  double pull = 0;
  for (size_t j = 0; j < balls_.size(); ++j) pull += multipliers_[j] * balls_[j].gradient.norm();
  return SlopeAlong(multipliers_) > 0 && pull > 1e13 * (target_.norm() + point_.norm());
}

double Intersection::SlopeAlong(const Vector& direction) const {
  double slope = 0;
  for (size_t j = 0; j < balls_.size(); ++j) slope += direction[j] * balls_[j].Slope();
  return slope;
}

// Minus the Hessian in the multipliers, while the same rows stay active.
Matrix Intersection::Curvature() {
  Matrix tangents(point_.size(), balls_.size());
  for (int j = 0; j < tangents.cols(); ++j)
    tangents.col(j) = scaled_.Tangent(metric_.matrixL().solve(balls_[j].gradient));
  return tangents.transpose().lazyProduct(tangents);
}

// The secular step solves 1/|s| = 1, which is nearly linear in the multiplier, but with several
// balls it need not ascend.
Vector Intersection::NewtonStep(Matrix curvature, bool secular) const {
  Vector slopes(balls_.size());
  for (int j = 0; j < curvature.rows(); ++j) {
    const Ball& ball = balls_[j];
    slopes[j] = secular ? ball.length * ball.length * (ball.length - 1) : ball.Slope();
    // At a vertex, or with repeated balls, there is no curvature. This damping keeps the step
    // finite and vanishes at the solution.
    curvature(j, j) += 1e-13 * curvature(j, j) + 1e-4 * (std::abs(slopes[j]) + ball.tolerance) /
                                                     (multipliers_[j] + ball.unit);
  }
  return BoundedStep(curvature, slopes, multipliers_);
}

// Newton's direction for all multipliers, or for that of the ball which is furthest off.
Vector Intersection::Direction(bool single) {
  const Matrix curvature = Curvature();
  if (!single) {
    const Vector plain = NewtonStep(curvature, false);
    const Vector secular = NewtonStep(curvature, true);
    return SlopeAlong(secular) >= SlopeAlong(plain) / 2 ? secular : plain;
  }
  int worst = 0;
  for (int j = 0; j < balls_.size(); ++j) {
    if (Miss(j) > Miss(worst)) worst = j;
  }
  Vector direction = Vector::Zero(balls_.size());
  direction[worst] = NewtonStep(curvature.diagonal().asDiagonal(), true)[worst];
  return direction;
}

// Looks for where the slope along `direction` has mostly gone. It compares slopes, not values,
// since values lose half their digits near the maximum.
bool Intersection::SearchLine(const Vector& direction) {
  const Vector start = multipliers_;
  const double first_slope = SlopeAlong(direction);
  if (!(first_slope > 0)) return false;
  double longest = INFINITY;
  for (size_t j = 0; j < start.size(); ++j) {
    if (direction[j] < 0) longest = std::min(longest, -start[j] / direction[j]);
  }
  double shrink =
      1;  // The first retreat trusts the secant; a plateau must not make later ones creep.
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
    if (left > 0 && Deadlocked()) return false;
    if (left >= -0.01 && (left <= 0.5 || t == longest)) return true;
    (left > 0 ? low : high) = t;
    if (high - low <= 1e-12 * low) return solved;
    if (std::isinf(high)) {
      t = std::min(4 * t, longest);
    } else {
      t = low > 0 ? (low + high) / 2 : t * std::clamp(1 / (1 - left), 0.1, shrink);
      shrink = 0.5;
    }
  }
  return false;
}

// Leaves the point of least error in `best`.
bool Intersection::Ascend(Vector& best) {
  budget_ = kBudget;
  double least = INFINITY;
  bool moved = Minimise();
  for (int round = 0; moved; ++round) {
    const double error = Error();
    const bool stalled = least <= kNearlyDone && error > least / 2;
    if (error < least) {
      least = error;
      best = point_;
    }
    if (error == 0 || stalled) break;
    // Joint steps can crawl when the balls' scales differ widely. Once they have had their chance,
    // they take turns with steps for a single ball.
    const bool single = round >= 60 && round % 2 == 0;
    moved = SearchLine(Direction(single)) || (single && SearchLine(Direction(false)));
  }
  return least <= kAcceptable;
}

bool Intersection::TryProject(Vector& x) {
  target_ = x;
  if (!plain_.Project(x)) return false;
  point_ = x;
  MeasureBalls();
  const auto holds = [](const Ball& ball) { return ball.length <= 1; };
  return std::ranges::all_of(balls_, holds) || Ascend(x);
}

void Intersection::Project(Slice x) {
  Vector nearest = AsVector(x);
  if (!std::isfinite(nearest.norm())) return;
  if (!TryProject(nearest)) {
    // The warm start may be to blame.
    Forget();
    nearest = target_;
    if (!TryProject(nearest)) Forget();
  }
  AsVector(x) = nearest;
}

std::vector<int> Intersection::Suspects() {
  Vector origin = Vector::Zero(point_.size());
  if (!plain_.Project(origin)) return plain_.Suspects();
  if (TryProject(origin)) return {};
  std::vector<int> sources;
  for (const HalfSpace& row : plain_.rows()) sources.push_back(row.source);
  for (const Ball& ball : balls_) sources.push_back(ball.source);
  return sources;
}

}  // namespace cofit
