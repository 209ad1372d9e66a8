// The parametric survival models, as R's survreg has them: log(time) = eta + scale * error.
//
// They are convex in gamma = beta / scale and tau = 1 / scale, which are therefore the working
// parameters. A row's error is z = tau (log(time) - offset) - a'gamma.
#include "agent/family/losses.h"
#include "agent/model/joint/form.h"
#include "common/error.h"

namespace cofit {
namespace {

class LifetimeLikelihood : public ModelLikelihood {
 public:
  LifetimeLikelihood(JointRows rows, const Law& law)
      : ModelLikelihood(std::move(rows)), law_(law), terms_(this->rows().coordinates.size()) {}

  Expansion Expand(const Vector& x, Derivatives wanted, RowWatch* watch) const override {
    enum { kValue, kEvents, kSlope, kCurvature, kScalars };
    const bool first = wanted >= Derivatives::kFirst, second = wanted == Derivatives::kSecond;
    const double tau = Tau(x);
    Vector parts(rows().design.rows);
    const PassPlan plan{{}, View(x).first(terms_), kScalars, first + second, second};
    RowSums sums = rows().Pass(plan, [&](const BlockVisit& visit) {
      const RowBlock& block = visit.block;
      for (int i = 0; i < block.rows; ++i) {
        const double u = block.time[i] - block.Offset(i), w = visit.w[i];
        const Jet loss = LossAt(block.y[i], tau * u - visit.change[i]);
        // The density is that of the time, not of its logarithm.
        visit.scalars[kValue] += w * (loss.value + block.y[i] * block.time[i]);
        visit.scalars[kEvents] += w * block.y[i];
        visit.scalars[kSlope] += w * loss.slope * u;
        visit.scalars[kCurvature] += w * loss.curvature * u * u;
        parts[visit.first_row + i] = loss.curvature;
        if (first) visit.vector_factors[0][i] = -loss.slope;
        if (!second) continue;
        visit.vector_factors[1][i] = -loss.curvature * u;
        visit.matrix_factors[0][i] = loss.curvature;
      }
    });
    if (watch != nullptr) rows().Show(*watch, parts);

    const double events = sums.scalars[kEvents];
    Expansion at{sums.scalars[kValue] - events * std::log(tau)};
    if (first) at.gradient = sums.vectors[0];
    if (second) at.hessian = std::move(sums.matrices[0]);
    if (x.size() == terms_ || !first) return at;
    at.gradient.conservativeResize(terms_ + 1);
    at.gradient[terms_] = sums.scalars[kSlope] - events / tau;
    if (second)
      at.hessian =
          Bordered(at.hessian, sums.vectors[1], sums.scalars[kCurvature] + events / (tau * tau));
    return at;
  }

  void VisitScores(const Vector& x, ScoreVisitor visit) const override {
    const double tau = Tau(x);
    for (const RowBlock& block : rows().design.blocks) {
      const Matrix terms = rows().Terms(block);
      Matrix scores(x.size(), block.rows);
      for (int i = 0; i < block.rows; ++i) {
        const double u = block.time[i] - block.Offset(i), w = rows().scale * block.Weight(i);
        const double slope = LossAt(block.y[i], tau * u - terms.col(i).dot(x.head(terms_))).slope;
        scores.col(i).head(terms_) = -w * slope * terms.col(i);
        if (x.size() > terms_) scores(terms_, i) = w * (slope * u - block.y[i] / tau);
      }
      visit(block, scores);
    }
  }

 private:
  double Tau(const Vector& x) const { return x.size() > terms_ ? x[terms_] : 1; }
  Jet LossAt(double event, double z) const {
    return -1 * (event != 0 ? law_.log_density(z) : law_.log_survival(z));
  }

  const Law& law_;
  Index terms_;
};

class LifetimeForm : public JointForm {
 public:
  explicit LifetimeForm(const ModelSettings& model)
      : name_(model.loss), law_(*LinkTypeOf(model).law), scaled_(!LossTypeOf(model).unit_scale) {}

  Traits traits() const override { return {name_ + " survival", /*weighs_products=*/true}; }

  Parameters ParametersOf(const Design& design, std::span<const int> places) const override {
    Parameters parameters;
    parameters.AddTerms(design, places);
    if (scaled_) parameters.AddOther(kLogScale);
    return parameters;
  }

  std::unique_ptr<ModelLikelihood> Likelihood(JointRows rows) const override {
    return std::make_unique<LifetimeLikelihood>(std::move(rows), law_);
  }

  Matrix RawMap(const Design&, const Matrix& of_terms) const override {
    return scaled_ ? Bordered(of_terms, Vector::Zero(of_terms.rows()), 1) : of_terms;
  }

  void GuessEta(const RowBlock& block, Slice eta) const override {
    std::ranges::copy(block.time, eta.begin());
  }

  // The scale starts wide, so that no row lies far out in a tail. The errors start about the middle
  // of those that end in an event.
  Vector Start(const Means& means, const FirstFit& fit) const override {
    const double tau = scaled_ ? 0.6 / fit.spread : 1;
    Vector start = Vector::Constant(fit.theta.size() + scaled_, tau);
    start.head(fit.theta.size()) =
        tau * fit.theta - law_.Quantile(means.response / 2) * fit.constant;
    return start;
  }

  std::vector<LinearConstraint> Domain(const Design&, const Vector& start) const override {
    if (!scaled_) return {};
    const Index last = start.size() - 1;
    return {{-Vector::Unit(start.size(), last), -kLeastShareOfStart * start[last]}};
  }

  // c'beta <= d is c'gamma - d tau <= 0, and a bound on log(scale) is one on tau.
  absl::Status Restate(Constraints& constraints, Vector& start) const override {
    if (!scaled_) return absl::OkStatus();
    const Index last = constraints.dimension - 1;
    if (!constraints.balls.empty()) {
      return BadInput(
          "{}: a {} model is convex in its coefficients over its scale, and a norm of the "
          "coefficients is no ball there. Use linear constraints, or a penalty.",
          constraints.sources[constraints.balls[0].source].where, name_);
    }
    for (LinearConstraint& line : constraints.linear) {
      const double factor = line.normal[last];
      if (factor == 0) {
        line.normal[last] = -std::exchange(line.bound, 0);
      } else if (line.normal.head(last).isZero(0)) {
        line.normal[last] = factor > 0 ? -1 : 1;
        line.bound = line.normal[last] * std::exp(-line.bound / factor);
      } else {
        return BadInput(
            "{}: a constraint that ties {} to a coefficient is not convex in the parameters in "
            "which a {} model is. Constrain each by itself.",
            constraints.sources[line.source].where, kLogScale, name_);
      }
    }
    if (start.size() == 0) return absl::OkStatus();
    start[last] = std::exp(-start[last]);
    start.head(last) *= start[last];
    return absl::OkStatus();
  }

  Matrix Report(Vector& estimates) const override {
    Matrix derivative = JointForm::Report(estimates);
    if (!scaled_) return derivative;
    const Index last = estimates.size() - 1;
    const double tau = estimates[last];
    estimates /= tau;
    derivative /= tau;
    derivative.col(last) = -estimates / tau;
    estimates[last] = -std::log(tau);
    return derivative;
  }

 private:
  std::string name_;
  const Law& law_;
  bool scaled_;
};

}  // namespace

std::unique_ptr<JointForm> MakeLifetimeForm(const ModelSettings& model) {
  return std::make_unique<LifetimeForm>(model);
}

}  // namespace cofit
