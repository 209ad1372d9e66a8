// normal'x - bound + slack = 0, with a unit normal. An equality has no slack.
#include <algorithm>

#include "agent/method/newton/barrier.h"

namespace cofit {
namespace {

class Linear : public Barrier {
 public:
  Linear(const LinearConstraint& constraint, View x, const Scales& scales)
      : normal_(constraint.normal),
        bound_(constraint.bound / Norm(normal_)),
        equality_(constraint.equality),
        source_(constraint.source),
        scales_(scales) {
    Scale(1 / Norm(normal_), normal_);
    if (equality_) return;
    slack_ = std::max(bound_ - Dot(normal_, x), scales.slack);
    unit_ = scales.force * scales.slack;
    multiplier_ = unit_ / slack_;
  }

  void Linearise(View x, NewtonSystem& system) override {
    value_ = Dot(normal_, x) - bound_;
    weight_ = 1 / ((equality_ ? 0 : slack_ / multiplier_) + scales_.give());
    AddOuter(weight_, normal_, system.matrix);
    AddScaled(multiplier_, normal_, system.force);
    AddScaled(weight_ * value_, normal_, system.correction);
    system.pressure += multiplier_ * value_;
    if (equality_ || value_ > 0) system.violation += value_ * value_;
    if (equality_) return;
    AddScaled(weight_ * unit_ / multiplier_, normal_, system.centring);
    system.gap += slack_ * multiplier_;
  }

  void Predict(View dx, Prediction& prediction) override {
    if (equality_) return;
    Step(dx, 0, prediction.limits);
    prediction.AddPair(1, slack_, d_slack_, multiplier_, d_multiplier_);
    second_order_ = -d_slack_ * d_multiplier_ / multiplier_;
    AddScaled(weight_ * second_order_, normal_, prediction.second_order);
  }

  void Correct(View dx, double mu, double trust, StepLimits& limits) override {
    Step(dx, equality_ ? 0 : mu * unit_ / multiplier_ + trust * second_order_, limits);
  }

  void Advance(double primal, double dual) override {
    slack_ += primal * d_slack_;
    multiplier_ += dual * d_multiplier_;
  }

  double Resistance(View direction) const override {
    const double rate = Dot(normal_, direction);
    return equality_ || rate > 0 ? rate * rate : 0;
  }

  void ListBinding(std::vector<int>& sources) const override {
    if (equality_ || multiplier_ > scales_.stiffness * slack_) sources.push_back(source_);
  }

 private:
  // `lift` is the product aimed at, over the multiplier.
  void Step(View dx, double lift, StepLimits& limits) {
    d_multiplier_ = weight_ * (Dot(normal_, dx) + value_ + lift);
    if (equality_) return;
    d_slack_ = lift - slack_ * (1 + d_multiplier_ / multiplier_);
    StepLimits::Keep(slack_, d_slack_, limits.primal);
    StepLimits::Keep(multiplier_, d_multiplier_, limits.dual);
  }

  Vector normal_;
  double bound_;
  bool equality_;
  int source_;
  Scales scales_;
  double slack_ = 0, multiplier_ = 0, unit_ = 0;
  double value_ = 0, weight_ = 0, second_order_ = 0, d_slack_ = 0, d_multiplier_ = 0;
};

}  // namespace

std::unique_ptr<Barrier> MakeLinear(const LinearConstraint& constraint, View x,
                                    const Scales& scales) {
  return std::make_unique<Linear>(constraint, x, scales);
}

}  // namespace cofit
