// normal'x - bound + slack = 0, with a unit normal. An equality has no slack.
#include <algorithm>

#include "agent/method/newton/barrier.h"

namespace cofit {
namespace {

class Linear : public Barrier {
 public:
  Linear(const LinearConstraint& constraint, const Vector& x, const BarrierScales& scales)
      : normal_(constraint.normal.normalized()),
        bound_(constraint.bound / constraint.normal.norm()),
        equality_(constraint.equality),
        source_(constraint.source),
        scales_(scales) {
    if (equality_) return;
    slack_ = std::max(bound_ - normal_.dot(x), scales.slack);
    unit_ = scales.force * scales.slack;
    multiplier_ = unit_ / slack_;
  }

  void Linearise(const Vector& x, NewtonSystem& system) override {
    value_ = normal_.dot(x) - bound_;
    weight_ = 1 / ((equality_ ? 0 : slack_ / multiplier_) + scales_.give());
    system.matrix.noalias() += weight_ * normal_ * normal_.transpose();
    system.force += multiplier_ * normal_;
    system.correction += weight_ * value_ * normal_;
    system.pressure += multiplier_ * value_;
    if (equality_ || value_ > 0) system.violation += value_ * value_;
    if (equality_) return;
    system.centring += weight_ * unit_ / multiplier_ * normal_;
    system.gap += slack_ * multiplier_;
  }

  void Predict(const Vector& dx, Prediction& prediction) override {
    if (equality_) return;
    Step(dx, 0, prediction.limits);
    prediction.AddPair(1, slack_, d_slack_, multiplier_, d_multiplier_);
    second_order_ = -d_slack_ * d_multiplier_ / multiplier_;
    prediction.second_order += weight_ * second_order_ * normal_;
  }

  void Correct(const Vector& dx, double mu, double trust, StepLimits& limits) override {
    Step(dx, equality_ ? 0 : mu * unit_ / multiplier_ + trust * second_order_, limits);
  }

  void Advance(double primal, double dual) override {
    slack_ += primal * d_slack_;
    multiplier_ += dual * d_multiplier_;
  }

  double Resistance(const Vector& direction) const override {
    const double rate = normal_.dot(direction);
    return equality_ || rate > 0 ? rate * rate : 0;
  }

  void ListBinding(std::vector<int>& sources) const override {
    if (equality_ || multiplier_ > scales_.stiffness * slack_) sources.push_back(source_);
  }

 private:
  // `lift` is the product aimed at, over the multiplier.
  void Step(const Vector& dx, double lift, StepLimits& limits) {
    d_multiplier_ = weight_ * (normal_.dot(dx) + value_ + lift);
    if (equality_) return;
    d_slack_ = lift - slack_ * (1 + d_multiplier_ / multiplier_);
    StepLimits::Keep(slack_, d_slack_, limits.primal);
    StepLimits::Keep(multiplier_, d_multiplier_, limits.dual);
  }

  Vector normal_;
  double bound_;
  bool equality_;
  int source_;
  BarrierScales scales_;
  double slack_ = 0, multiplier_ = 0, unit_ = 0;
  double value_ = 0, weight_ = 0, second_order_ = 0, d_slack_ = 0, d_multiplier_ = 0;
};

}  // namespace

std::unique_ptr<Barrier> MakeLinear(const LinearConstraint& constraint, const Vector& x,
                                    const BarrierScales& scales) {
  return std::make_unique<Linear>(constraint, x, scales);
}

}  // namespace cofit
