#include "agent/model/joint/objective.h"

#include "agent/linalg/kernels.h"

namespace cofit {
namespace {

// Where a likelihood has no maximum, its slope and curvature along Newton's step die away, though
// the step stays long. They are sums that cancel, so they cannot be followed as far down as a row's
// own resistance can. They count by this factor.
constexpr double kFlatnessAsResistance = 1e-4;

}  // namespace

JointObjective::JointObjective(std::unique_ptr<JointLikelihood> likelihood, Maker make,
                               Matrix inner, Coordinates coordinates, double curvature)
    : likelihood_(std::move(likelihood)),
      make_(std::move(make)),
      inner_(std::move(inner)),
      coordinates_(std::move(coordinates)),
      curvature_(curvature) {}

std::unique_ptr<RowsObjective> JointObjective::WithoutFold(int fold) const {
  auto others =
      std::make_unique<JointObjective>(make_(fold), make_, inner_, coordinates_, curvature_);
  others->Watch(watch_);
  return others;
}

Expansion JointObjective::At(View theta, Derivatives wanted, RowWatch* watch) const {
  Expansion at = likelihood_->Expand(inner_ * AsVector(theta), wanted, watch);
  if (wanted >= Derivatives::kFirst) at.gradient = inner_.transpose() * at.gradient;
  if (wanted == Derivatives::kSecond) at.hessian = InBasis(std::move(at.hessian), inner_);
  return at;
}

double JointObjective::Value(View theta) const {
  return At(theta, Derivatives::kNone, watch_).value;
}

void JointObjective::Subgradient(View theta, Slice g) const {
  AsVector(g) = At(theta, Derivatives::kFirst, watch_).gradient;
}

Objective::Traits JointObjective::traits() const {
  return {.bounded = true, .steep = true, .condition = likelihood_->rows().coordinates.condition()};
}

Expansion JointObjective::Expand(View theta, const ExpansionWanted& wanted) const {
  Expansion at = At(theta, wanted.hessian ? Derivatives::kSecond : Derivatives::kFirst,
                    wanted.shared ? watch_ : nullptr);
  if (wanted.direction.empty() || !wanted.hessian) return at;
  const Vector d = AsVector(wanted.direction), bend = at.hessian * d;
  at.recession = {curvature_ * d.squaredNorm(),
                  kFlatnessAsResistance * (std::abs(bend.dot(d)) + std::abs(at.gradient.dot(d)))};
  return at;
}

Vector JointObjective::RiseAboveTangent(View theta, View d, View lengths) const {
  constexpr double kRounding = 1e-13;
  const Expansion at = At(theta, Derivatives::kFirst, nullptr);
  const double slope = at.gradient.dot(AsVector(d));
  Vector rises(lengths.size());
  for (size_t k = 0; k < lengths.size(); ++k) {
    const Vector moved = AsVector(theta) + lengths[k] * AsVector(d);
    rises[k] = At(moved, Derivatives::kNone, nullptr).value - at.value - lengths[k] * slope -
               kRounding * (1 + std::abs(at.value));
  }
  return rises;
}

}  // namespace cofit
