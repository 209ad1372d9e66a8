// weight |normal'x| for each penalised term, with unit normals.
#include "agent/linalg/kernels.h"
#include "agent/method/newton/kink_rule.h"

namespace cofit {
namespace {

class LassoKinks : public Barrier {
 public:
  LassoKinks(const Penalty& penalty, const Vector& x, const BarrierScales& scales) {
    const Vector& lasso = penalty.lasso();
    for (int j = 0; j < lasso.size(); ++j) {
      if (lasso[j] == 0) continue;
      Vector normal = penalty.coordinates().Normal(j);
      const double weight = lasso[j] * normal.norm();
      normal.normalize();
      const KinkRule rule(Corner(), scales.slack, scales.give() * weight);
      const Kink kink = rule.Start(normal.dot(x));
      terms_.push_back({std::move(normal), weight, rule, kink});
    }
  }

  void Linearise(const Vector& x, NewtonSystem& system) override {
    // A term is a row of this matrix, whose Gram matrix is quicker than a sum of outer products.
    Matrix scaled(terms_.size(), x.size());
    int row = 0;
    for (auto& [normal, w, rule, kink] : terms_) {
      kink.residual = normal.dot(x);
      const double weight = w * rule.Weight(kink);
      scaled.row(row++) = std::sqrt(weight) * normal;
      system.gradient += w * rule.Slope(kink) * normal;
      system.correction += weight * kink.residual * normal;
      system.centring += weight * rule.Centring(kink) * normal;
      system.gap += w * KinkRule::Gap(kink);
    }
    AddGramToLower(scaled, system.matrix);
  }

  void Predict(const Vector& dx, Prediction& prediction) override {
    for (auto& [normal, w, rule, kink] : terms_) {
      const KinkRule::Forecast forecast = rule.Predict(kink, normal.dot(dx));
      prediction.second_order += w * forecast.second_order * normal;
      prediction.gap_primal += w * forecast.gap_primal;
      prediction.gap_dual += w * forecast.gap_dual;
      prediction.gap_both += w * forecast.gap_both;
      forecast.rates.Limit(prediction.limits);
    }
  }

  void Correct(const Vector& dx, double mu, double trust, StepLimits& limits) override {
    for (Term& term : terms_)
      term.rule.Correct(term.kink, term.normal.dot(dx), mu, trust).Limit(limits);
  }

  void Advance(double primal, double dual) override {
    for (Term& term : terms_) KinkRule::Advance(term.kink, primal, dual);
  }

 private:
  struct Term {
    Vector normal;
    double weight;
    KinkRule rule;
    Kink kink;
  };

  std::vector<Term> terms_;
};

}  // namespace

std::unique_ptr<Barrier> MakeLassoKinks(const Penalty& penalty, const Vector& x,
                                        const BarrierScales& scales) {
  return std::make_unique<LassoKinks>(penalty, x, scales);
}

}  // namespace cofit
