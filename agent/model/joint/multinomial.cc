// Several classes, as R's multinom has them: the log odds of each against the first is linear in
// the terms. The variables are one set of coefficients for each class but the first.
#include "agent/model/joint/form.h"

namespace cofit {
namespace {

// Turns log odds against the first class into the chances of all, and gives -log of the chance of
// `level`. `values` has a 0 first.
double ToChances(Eigen::Ref<Vector> values, Index level) {
  const double most = values.maxCoeff(), own = values[level];
  for (double& value : values) value = std::exp(value - most);
  const double total = values.sum();
  values /= total;
  return std::log(total) + most - own;
}

class MultinomialLikelihood : public ModelLikelihood {
 public:
  explicit MultinomialLikelihood(JointRows rows)
      : ModelLikelihood(std::move(rows)),
        terms_(this->rows().coordinates.size()),
        sets_(std::ssize(this->rows().design.classes) - 1) {}

  Expansion Expand(const Vector& x, Derivatives wanted, RowWatch* watch) const override {
    const bool first = wanted >= Derivatives::kFirst, second = wanted == Derivatives::kSecond;
    Matrix chances = LogOdds(x);
    const PassPlan plan{
        .scalars = 1, .vectors = first * sets_, .matrices = second * sets_ * (sets_ + 1) / 2};
    const RowSums sums = rows().Pass(plan, [&](const BlockVisit& visit) {
      for (int i = 0; i < visit.block.rows; ++i) {
        const auto level = static_cast<Index>(visit.block.y[i]);
        auto p = chances.col(visit.first_row + i);
        visit.scalars[0] += visit.w[i] * ToChances(p, level);
        for (int k = 1, pair = 0; k <= sets_ && first; ++k) {
          visit.vector_factors[k - 1][i] = p[k] - (level == k);
          for (int l = 1; l <= k && second; ++l)
            visit.matrix_factors[pair++][i] = Covariation(p[k], p[l], k == l);
        }
      }
    });
    if (watch != nullptr) ShowSums(*watch, chances);

    Expansion at{sums.scalars[0]};
    if (first) at.gradient.resize(x.size());
    if (second) at.hessian.resize(x.size(), x.size());
    for (int k = 0, pair = 0; k < sets_ && first; ++k) {
      at.gradient.segment(k * terms_, terms_) = sums.vectors[k];
      for (int l = 0; l <= k && second; ++l)
        at.hessian.block(k * terms_, l * terms_, terms_, terms_) =
            (k == l ? 1 : -1) * sums.matrices[pair++];
    }
    MirrorLower(at.hessian);
    return at;
  }

  void VisitScores(const Vector& x, ScoreVisitor visit) const override {
    Matrix chances = LogOdds(x);
    Index row = 0;
    for (const RowBlock& block : rows().design.blocks) {
      const Matrix terms = rows().Terms(block);
      Matrix scores(x.size(), block.rows);
      for (int i = 0; i < block.rows; ++i, ++row) {
        const auto level = static_cast<Index>(block.y[i]);
        ToChances(chances.col(row), level);
        for (int k = 1; k <= sets_; ++k) {
          const double residual = rows().scale * block.Weight(i) * (chances(k, row) - (level == k));
          scores.col(i).segment((k - 1) * terms_, terms_) = residual * terms.col(i);
        }
      }
      visit(block, scores);
    }
  }

 private:
  // The size of the covariance of two classes' indicators.
  static double Covariation(double p, double q, bool same) { return p * (same ? 1 - p : q); }

  // With a column for each row.
  Matrix LogOdds(const Vector& x) const {
    Matrix odds = Matrix::Zero(sets_ + 1, rows().design.rows);
    for (int k = 0; k < sets_; ++k) {
      rows().Pass({.point = View(x).subspan(k * terms_, terms_)}, [&](const BlockVisit& visit) {
        for (int i = 0; i < visit.block.rows; ++i) odds(k + 1, visit.first_row + i) = visit.eta[i];
      });
    }
    return odds;
  }

  // The first class has no block of the Hessian, but its sums follow from the others'.
  void ShowSums(RowWatch& watch, const Matrix& chances) const {
    Vector parts(chances.cols());
    for (int k = 0; k <= sets_; ++k) {
      for (int l = 0; l <= k; ++l) {
        for (Index i = 0; i < parts.size(); ++i)
          parts[i] = Covariation(chances(k, i), chances(l, i), k == l);
        rows().Show(watch, parts);
      }
    }
  }

  Index terms_;
  int sets_;
};

class MultinomialForm : public JointForm {
 public:
  Traits traits() const override { return {"multinomial logistic"}; }

  Parameters ParametersOf(const Design& design, std::span<const int> places) const override {
    Parameters parameters;
    for (size_t k = 1; k < design.classes.size(); ++k)
      parameters.AddTerms(design, places, 0, ClassPrefix(design.response, design.classes[k]));
    return parameters;
  }

  std::unique_ptr<ModelLikelihood> Likelihood(JointRows rows) const override {
    return std::make_unique<MultinomialLikelihood>(std::move(rows));
  }

  Matrix RawMap(const Design& design, const Matrix& of_terms) const override {
    const Index n = of_terms.rows(), sets = std::ssize(design.classes) - 1;
    Matrix map = Matrix::Zero(sets * n, sets * n);
    for (Index k = 0; k < sets; ++k) map.block(k * n, k * n, n, n) = of_terms;
    return map;
  }

  Vector Start(const Means& means, const FirstFit& fit) const override {
    const Index n = fit.theta.size(), sets = means.classes.size() - 1;
    Vector start(sets * n);
    for (Index k = 0; k < sets; ++k)
      start.segment(k * n, n) = std::log(means.classes[k + 1] / means.classes[0]) * fit.constant;
    return start;
  }
};

}  // namespace

std::unique_ptr<JointForm> MakeMultinomialForm(const ModelSettings&) {
  return std::make_unique<MultinomialForm>();
}

}  // namespace cofit
