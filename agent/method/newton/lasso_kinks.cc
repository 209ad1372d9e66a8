// weight |normal'x| for each penalised term, with unit normals.
#include "agent/linalg/kernels.h"
#include "agent/method/newton/kink_rule.h"

namespace cofit {
namespace {

class LassoKinks : public Barrier {
 public:
  LassoKinks(const RegressionCost& rows, View x, const Scales& scales) {
    const Vector& lasso = rows.penalty().lasso;
    for (int j = 0; j < lasso.size(); ++j) {
      if (lasso[j] == 0) continue;
      Vector normal = rows.coordinates().Normal(j);
      const double weight = lasso[j] * Norm(normal);
      Scale(1 / Norm(normal), normal);
      const KinkRule rule({LossKind::kAbsolute}, scales.slack, scales.give() * weight);
      const Kink kink = rule.Start(Dot(normal, x));
      terms_.push_back({std::move(normal), weight, rule, kink});
    }
  }

  void Linearise(View x, NewtonSystem& system) override {
    // A term is a row of this matrix, whose Gram matrix is quicker than a sum of outer products.
    Matrix scaled(static_cast<int>(terms_.size()), static_cast<int>(x.size()));
    int row = 0;
    for (auto& [normal, w, rule, kink] : terms_) {
      kink.residual = Dot(normal, x);
      const double weight = w * rule.Weight(kink), root = std::sqrt(weight);
      for (int j = 0; j < scaled.cols(); ++j) scaled(row, j) = root * normal[j];
      ++row;
      AddScaled(w * rule.Slope(kink), normal, system.gradient);
      AddScaled(weight * kink.residual, normal, system.correction);
      AddScaled(weight * rule.Centring(kink), normal, system.centring);
      system.gap += w * KinkRule::Gap(kink);
    }
    AddGramToLower(scaled, system.matrix);
  }

  void Predict(View dx, Prediction& prediction) override {
    for (auto& [normal, w, rule, kink] : terms_) {
      const KinkRule::Forecast forecast = rule.Predict(kink, Dot(normal, dx));
      AddScaled(w * forecast.second_order, normal, prediction.second_order);
      prediction.gap_primal += w * forecast.gap_primal;
      prediction.gap_dual += w * forecast.gap_dual;
      prediction.gap_both += w * forecast.gap_both;
      forecast.rates.Limit(prediction.limits);
    }
  }

  void Correct(View dx, double mu, double trust, StepLimits& limits) override {
    for (Term& term : terms_)
      term.rule.Correct(term.kink, Dot(term.normal, dx), mu, trust).Limit(limits);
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

std::unique_ptr<Barrier> MakeLassoKinks(const RegressionCost& rows, View x, const Scales& scales) {
  return std::make_unique<LassoKinks>(rows, x, scales);
}

}  // namespace cofit
