// Levels in order, as R's polr has them: P(y <= k) = F(zeta_k - eta). The variables are the
// thresholds zeta and then the slopes, though the result lists the slopes first.
#include "agent/family/losses.h"
#include "agent/model/joint/form.h"

namespace cofit {
namespace {

// -log(F(high) - F(low)), with its derivatives in each end.
struct IntervalLoss {
  IntervalLoss(const Law& law, double low_end, double high_end) {
    if (std::isinf(low_end)) {
      high = -1 * law.log_cdf(high_end);
      value = high.value;
    } else if (std::isinf(high_end)) {
      low = -1 * law.log_survival(low_end);
      value = low.value;
    } else {
      // The tail that is small keeps its digits.
      const bool upper = low_end > 0;
      const double more = (upper ? law.log_survival(low_end) : law.log_cdf(high_end)).value;
      const double less = (upper ? law.log_survival(high_end) : law.log_cdf(low_end)).value;
      value = -more - std::log(-std::expm1(less - more));
      const Jet at_high = law.log_density(high_end), at_low = law.log_density(low_end);
      const double a = std::exp(at_high.value + value), b = std::exp(at_low.value + value);
      high = {value, -a, a > 0 ? a * (a - at_high.slope) : 0};
      low = {value, b, b > 0 ? b * (b + at_low.slope) : 0};
      both = -a * b;
    }
  }

  double slope() const { return -(low.slope + high.slope); }  // In eta, like the next.
  double curvature() const { return std::max(0.0, low.curvature + high.curvature + 2 * both); }

  double value = 0;
  Jet low = {}, high = {};
  double both = 0;
};

class OrdinalLikelihood : public ModelLikelihood {
 public:
  OrdinalLikelihood(JointRows rows, const Law& law)
      : ModelLikelihood(std::move(rows)),
        law_(law),
        cuts_(std::ssize(this->rows().design.classes) - 1) {}

  Expansion Expand(const Vector& x, Derivatives wanted, RowWatch* watch) const override {
    const Index slopes = x.size() - cuts_;
    const Vector point = WithNoIntercept(x.tail(slopes));
    const bool first = wanted >= Derivatives::kFirst, second = wanted == Derivatives::kSecond;
    // Each row's curvature in eta, and at the low and the high end of its level.
    Matrix parts(watch != nullptr ? rows().design.rows : 0, 3);
    const PassPlan plan{point, {}, 1 + 3 * cuts_, first + second * cuts_, second};
    const RowSums sums = rows().Pass(plan, [&](const BlockVisit& visit) {
      for (const Slice factors : visit.vector_factors) std::ranges::fill(factors, 0);
      for (int i = 0; i < visit.block.rows; ++i) {
        const int level = static_cast<int>(visit.block.y[i]);
        const IntervalLoss loss = LossAt(x, level, visit.eta[i]);
        visit.scalars[0] += visit.w[i] * loss.value;
        if (first) visit.vector_factors[0][i] = loss.slope();
        if (second) visit.matrix_factors[0][i] = loss.curvature();
        for (const auto& [k, end] : {std::pair(level - 1, loss.low), {level, loss.high}}) {
          if (k < 0 || k == cuts_) continue;
          double* own = &visit.scalars[1 + 3 * k];
          own[kSlope] += visit.w[i] * end.slope;
          own[kCurvature] += visit.w[i] * end.curvature;
          if (k < level) own[kWithNext] += visit.w[i] * loss.both;
          if (second) visit.vector_factors[1 + k][i] = -(end.curvature + loss.both);
        }
        if (watch == nullptr) continue;
        parts(visit.first_row + i, 0) = loss.curvature();
        parts(visit.first_row + i, 1) = std::abs(loss.low.curvature + loss.both);
        parts(visit.first_row + i, 2) = std::abs(loss.high.curvature + loss.both);
      }
    });
    if (watch != nullptr) ShowSums(*watch, parts);

    Expansion at{sums.scalars[0]};
    if (first) at.gradient.resize(x.size());
    if (second) at.hessian.setZero(x.size(), x.size());
    for (int k = 0; k < cuts_ && first; ++k) {
      const double* own = &sums.scalars[1 + 3 * k];
      at.gradient[k] = own[kSlope];
      if (!second) continue;
      at.hessian(k, k) = own[kCurvature];
      if (k + 1 < cuts_) at.hessian(k + 1, k) = own[kWithNext];
      at.hessian.col(k).tail(slopes) = sums.vectors[1 + k].tail(slopes);
    }
    if (first) at.gradient.tail(slopes) = sums.vectors[0].tail(slopes);
    if (second)
      at.hessian.bottomRightCorner(slopes, slopes) =
          sums.matrices[0].bottomRightCorner(slopes, slopes);
    MirrorLower(at.hessian);
    return at;
  }

  void VisitScores(const Vector& x, ScoreVisitor visit) const override {
    const Index slopes = x.size() - cuts_;
    for (const RowBlock& block : rows().design.blocks) {
      const Matrix terms = rows().Terms(block).bottomRows(slopes);
      Matrix scores = Matrix::Zero(x.size(), block.rows);
      for (int i = 0; i < block.rows; ++i) {
        const int level = static_cast<int>(block.y[i]);
        const IntervalLoss loss =
            LossAt(x, level, terms.col(i).dot(x.tail(slopes)) + block.Offset(i));
        if (level > 0) scores(level - 1, i) = loss.low.slope;
        if (level < cuts_) scores(level, i) = loss.high.slope;
        scores.col(i).tail(slopes) = loss.slope() * terms.col(i);
        scores.col(i) *= rows().scale * block.Weight(i);
      }
      visit(block, scores);
    }
  }

 private:
  enum { kSlope, kCurvature, kWithNext };  // The scalars of each threshold.

  IntervalLoss LossAt(const Vector& x, int level, double eta) const {
    return {law_, level > 0 ? x[level - 1] - eta : -INFINITY,
            level < cuts_ ? x[level] - eta : INFINITY};
  }

  // A threshold's sums are over the rows of the two levels beside it.
  void ShowSums(RowWatch& watch, const Matrix& parts) const {
    rows().Show(watch, parts.col(0));
    Vector beside(parts.rows());
    for (int k = 0; k < cuts_; ++k) {
      Index row = 0;
      for (const RowBlock& block : rows().design.blocks) {
        for (const double level : block.y) {
          beside[row] = level == k + 1 ? parts(row, 1) : level == k ? parts(row, 2) : kNotInSum;
          ++row;
        }
      }
      rows().Show(watch, beside);
    }
  }

  const Law& law_;
  int cuts_;
};

class OrdinalForm : public JointForm {
 public:
  explicit OrdinalForm(const LinkType& link) : link_(link) {}

  Traits traits() const override { return {"ordinal " + std::string(link_.name)}; }

  Parameters ParametersOf(const Design& design, std::span<const int> places) const override {
    Parameters parameters;
    for (size_t k = 0; k + 1 < design.classes.size(); ++k)
      parameters.AddOther(design.classes[k] + "|" + design.classes[k + 1]);
    const int cuts = std::ssize(parameters.names);
    parameters.AddTerms(design, places, /*first=*/1);
    const int count = std::ssize(parameters.names);
    for (int j = 0; j < count; ++j) parameters.places[j] += j < cuts ? count - cuts : -cuts;
    return parameters;
  }

  std::unique_ptr<ModelLikelihood> Likelihood(JointRows rows) const override {
    return std::make_unique<OrdinalLikelihood>(std::move(rows), *link_.law);
  }

  // The thresholds take up what centring the terms would add to an intercept.
  Matrix RawMap(const Design& design, const Matrix& of_terms) const override {
    const Index cuts = std::ssize(design.classes) - 1, slopes = of_terms.rows() - 1;
    Matrix map = Matrix::Identity(cuts + slopes, cuts + slopes);
    map.bottomRightCorner(slopes, slopes) = of_terms.bottomRightCorner(slopes, slopes);
    for (Index k = 0; k < cuts; ++k) map.row(k).tail(slopes) = -of_terms.row(0).tail(slopes);
    return map;
  }

  Vector Start(const Means& means, const FirstFit& fit) const override {
    const Index cuts = means.classes.size() - 1, slopes = fit.theta.size() - 1;
    Vector start(cuts + slopes);
    for (Index k = 0; k < cuts; ++k)
      start[k] = link_.law->Quantile(means.classes.head(k + 1).sum()) - fit.theta[0];
    start.tail(slopes) = fit.theta.tail(slopes);
    return start;
  }

  std::vector<LinearConstraint> Domain(const Design& design, const Vector& start) const override {
    std::vector<LinearConstraint> lines;
    for (size_t k = 0; k + 2 < design.classes.size(); ++k) {
      Vector normal = Vector::Zero(start.size());
      normal[k] = 1;
      normal[k + 1] = -1;
      lines.push_back({normal, kLeastShareOfStart * normal.dot(start)});
    }
    return lines;
  }

 private:
  const LinkType& link_;
};

}  // namespace

std::unique_ptr<JointForm> MakeOrdinalForm(const ModelSettings& model) {
  return std::make_unique<OrdinalForm>(LinkTypeOf(model));
}

}  // namespace cofit
