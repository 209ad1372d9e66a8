#include "agent/model/joint/cox.h"

#include "agent/design/select.h"
#include "agent/linalg/kernels.h"
#include "agent/model/joint/form.h"

namespace cofit {
namespace {

// Gives the terms of one row after another, and works them out a block at a time.
class TermStream {
 public:
  // Without an `order`, places are rows.
  TermStream(const JointRows& rows, const std::vector<int64_t>* order)
      : rows_(rows), order_(order) {}

  const double* At(size_t place) {
    const size_t first = place - place % kBlockRows;
    if (first != first_ && order_ == nullptr) {
      terms_ = rows_.Terms(rows_.design.blocks[place / kBlockRows]);
    } else if (first != first_) {
      const size_t count = std::min<size_t>(kBlockRows, order_->size() - first);
      terms_ = rows_.Terms(GatherBlock(rows_.design, std::span(*order_).subspan(first, count)));
    }
    first_ = first;
    return &terms_(0, place - first);
  }

 private:
  const JointRows& rows_;
  const std::vector<int64_t>* order_;
  size_t first_ = SIZE_MAX;
  Matrix terms_;
};

// The sum of v v' over vectors that come one at a time.
class OuterProducts {
 public:
  explicit OuterProducts(Index size) : total_(Matrix::Zero(size, size)), held_(kBlockRows, size) {}

  // v = a x + b y
  void Add(double a, const Vector& x, double b, const Vector& y) {
    for (Index j = 0; j < x.size(); ++j) held_(count_, j) = a * x[j] + b * y[j];
    if (++count_ < kBlockRows) return;
    AddGramToLower(held_, total_);
    count_ = 0;
  }

  Matrix Total() && {
    if (count_ > 0) AddGramToLower(held_.topRows(count_), total_);
    MirrorLower(total_);
    return std::move(total_);
  }

 private:
  Matrix total_, held_;
  Index count_ = 0;
};

// For each set, the sum of `part` over it and the later ones of its stratum, which are earlier in
// time. A row's stay is then the difference of two.
std::vector<long double> Tails(const RiskSets& sets, absl::FunctionRef<long double(size_t)> part) {
  std::vector<long double> tails(sets.sets().size());
  for (size_t k = tails.size(); k-- > 0;) {
    if (sets.sets()[k].events > 0) tails[k] = tails[k + 1] + part(k);
  }
  return tails;
}

}  // namespace

CoxLikelihood::CoxLikelihood(JointRows given, Ties ties)
    : ModelLikelihood(std::move(given)),
      sets_(rows().design, rows().without_fold),
      ties_(ties),
      weights_(rows().design.rows) {
  Index row = 0;
  for (const RowBlock& block : rows().design.blocks) {
    for (int i = 0; i < block.rows; ++i) weights_[row++] = block.Weight(i);
  }
}

// Gives the set's sum of m log(S - f D).
double CoxLikelihood::FillHazard(const RiskSets::Set& set, double failing, Hazard& hazard) const {
  const auto steps = static_cast<int64_t>(ties_ == Ties::kEfron ? set.events : 1);
  const double m = set.weight / steps;
  double logs = set.weight * std::log(hazard.total);
  for (int64_t step = 0; step < steps; ++step) {
    const double f = 1.0 * step / steps, u = 1 - f * failing / hazard.total;
    if (step > 0) logs += m * std::log(u);
    hazard.once[0] += m / u;
    hazard.once[1] += m * f / u;
    hazard.twice[0] += m / (u * u);
    hazard.twice[1] += m * f / (u * u);
    hazard.twice[2] += m * f * f / (u * u);
  }
  return logs;
}

CoxLikelihood::Risks CoxLikelihood::RisksAt(const Vector& x) const {
  const std::vector<RiskSets::Stay>& stays = sets_.stays();
  Risks risks{.eta = Vector(stays.size()), .of_row = Vector::Zero(stays.size())};
  const Vector point = WithNoIntercept(x);
  rows().Pass({.point = point}, [&](const BlockVisit& visit) {
    std::ranges::copy(visit.eta, risks.eta.data() + visit.first_row);
  });
  // The greatest eta in each stratum, which stands at the set that ends it.
  std::vector<int32_t> ends(sets_.sets().size());
  for (auto k = static_cast<int32_t>(ends.size()); k-- > 0;)
    ends[k] = sets_.sets()[k].events > 0 ? ends[k + 1] : k;
  std::vector<double> greatest(ends.size(), -INFINITY);
  for (size_t row = 0; row < stays.size(); ++row) {
    double& most = greatest[ends[stays[row].joins]];
    if (!stays[row].empty()) most = std::max(most, risks.eta[row]);
  }
  long double value = 0;
  for (size_t row = 0; row < stays.size(); ++row) {
    if (!stays[row].empty()) risks.of_row[row] = risks.eta[row] - greatest[ends[stays[row].joins]];
    if (stays[row].fails) value -= weights_[row] * risks.of_row[row];
  }
  Exp(risks.of_row);

  risks.hazards.resize(ends.size());
  struct {
    void Clear() { total = 0; }
    void Leave(int64_t row) { total -= cox.weights_[row] * risks.of_row[row]; }
    void Join(int64_t row) {
      const double risk = cox.weights_[row] * risks.of_row[row];
      total += risk;
      if (cox.sets_.stays()[row].fails) failing += risk;
    }
    void Visit(int32_t k) {
      risks.hazards[k].total = static_cast<double>(total);
      logs += cox.FillHazard(cox.sets_.sets()[k], std::exchange(failing, 0), risks.hazards[k]);
    }

    const CoxLikelihood& cox;
    Risks& risks;
    long double total = 0, logs = 0;
    double failing = 0;
  } sweep{*this, risks};
  sets_.Sweep(sweep);
  // A set of one adds a constant, since its row's eta cancels.
  for (const RiskSets::Set& set : sets_.lone_sets()) {
    Hazard hazard{.total = set.weight};
    value += FillHazard(set, set.weight, hazard);
  }
  risks.value = rows().scale * static_cast<double>(value + sweep.logs);
  return risks;
}

// For each row, at a weight of 1.
Vector CoxLikelihood::ExpectedEvents(const Risks& risks, View factors) const {
  const auto rate = [&](size_t k, int part) {
    return (factors.empty() ? 1 : factors[k]) * risks.hazards[k].once[part] /
           risks.hazards[k].total;
  };
  const std::vector<long double> tails = Tails(sets_, [&](size_t k) { return rate(k, 0); });
  Vector expected(weights_.size());
  for (Index row = 0; row < expected.size(); ++row) {
    const auto [joins, leaves, fails] = sets_.stays()[row];
    const auto hazard = static_cast<double>(tails[joins] - tails[leaves]);
    expected[row] = risks.of_row[row] * std::max(0.0, hazard - (fails ? rate(joins, 1) : 0));
  }
  return expected;
}

void CoxLikelihood::VisitMeans(const Risks& risks, MeansVisitor visit) const {
  const Index size = rows().coordinates.size();
  struct {
    void Clear() { all.setZero(); }
    void Leave(int64_t row) { Add(-Risk(row), leaving.At(left++), all); }
    void Join(int64_t row) {
      Add(Risk(row), joining.At(row), all);
      if (cox.sets_.stays()[row].fails) Add(Risk(row), joining.At(row), failing);
    }
    void Visit(int32_t k) {
      mean = all * (1 / risks.hazards[k].total);
      failing *= 1 / risks.hazards[k].total;
      visit(k, mean, failing);
      failing.setZero();
    }
    double Risk(int64_t row) const { return cox.weights_[row] * risks.of_row[row]; }
    void Add(double factor, const double* terms, Vector& sum) const {
      sum += factor * AsVector(View(terms, sum.size()));
    }

    const CoxLikelihood& cox;
    const Risks& risks;
    MeansVisitor visit;
    TermStream joining, leaving;
    Vector all, failing, mean = {};
    size_t left = 0;
  } sweep{*this,
          risks,
          visit,
          {rows(), nullptr},
          {rows(), &sets_.leavers()},
          Vector::Zero(size),
          Vector::Zero(size)};
  sets_.Sweep(sweep);
}

// The Hessian is the rows' a a' by their expected events, less each set's m mean mean', where
// mean = (all - f failing) / u. Completing the square makes two outer products of a set's many.
void CoxLikelihood::Differentiate(const Risks& risks, View factors, Derivatives wanted,
                                  Expansion& at) const {
  const bool second = wanted == Derivatives::kSecond;
  const auto factor = [&](int32_t k) { return factors.empty() ? 1 : factors[k]; };
  const Vector expected = ExpectedEvents(risks, factors);
  const RowSums sums =
      rows().Pass({.vectors = 1, .matrices = second}, [&](const BlockVisit& visit) {
        for (int i = 0; i < visit.block.rows; ++i) {
          const int64_t row = visit.first_row + i;
          const RiskSets::Stay stay = sets_.stays()[row];
          visit.vector_factors[0][i] = expected[row] - (stay.fails ? factor(stay.joins) : 0);
          if (second) visit.matrix_factors[0][i] = expected[row];
        }
      });
  const Index slopes = rows().coordinates.size() - 1;
  at.gradient = sums.vectors[0].tail(slopes);
  if (!second) return;

  OuterProducts means(slopes + 1);
  VisitMeans(risks, [&](int32_t k, const Vector& all, const Vector& failing) {
    const auto [a, b, c] = risks.hazards[k].twice;
    const double root = std::sqrt(factor(k) * a);
    means.Add(root, all, -root * b / a, failing);
    if (c > 0) means.Add(0, all, std::sqrt(factor(k) * std::max(0.0, c - b * b / a)), failing);
  });
  const Matrix hessian = sums.matrices[0] - rows().scale * std::move(means).Total();
  at.hessian = hessian.bottomRightCorner(slopes, slopes);
}

// The sum of m p (1 - p) over a row's sets, where p is its share of each. A row that has all of a
// set's risk is compared with no other, however many events it is expected to have.
Vector CoxLikelihood::Curvatures(const Risks& risks) const {
  const auto over_squared_total = [&](size_t k, double sum) {
    const long double total = risks.hazards[k].total;
    return sum / (total * total);
  };
  const std::vector<long double> tails =
      Tails(sets_, [&](size_t k) { return over_squared_total(k, risks.hazards[k].twice[0]); });
  Vector curvatures = ExpectedEvents(risks, {});
  for (Index row = 0; row < curvatures.size(); ++row) {
    const auto [joins, leaves, fails] = sets_.stays()[row];
    const auto [a, b, c] = risks.hazards[joins].twice;
    const long double squares =
        tails[joins] - tails[leaves] - (fails ? over_squared_total(joins, 2 * b - c) : 0);
    const auto own = static_cast<double>(squares * risks.of_row[row] * risks.of_row[row]);
    curvatures[row] =
        joins < leaves ? std::max(0.0, curvatures[row] - weights_[row] * own) : kNotInSum;
  }
  return curvatures;
}

Expansion CoxLikelihood::Expand(const Vector& x, Derivatives wanted, RowWatch* watch) const {
  const Risks risks = RisksAt(x);
  if (watch != nullptr) rows().Show(*watch, Curvatures(risks));
  Expansion at{risks.value};
  if (wanted != Derivatives::kNone) Differentiate(risks, {}, wanted, at);
  return at;
}

// A row's score compares its terms with the mean of each set that it is in.
void CoxLikelihood::VisitScores(const Vector& x, ScoreVisitor visit) const {
  const Risks risks = RisksAt(x);
  const Vector expected = ExpectedEvents(risks, {});
  const Index count = std::ssize(sets_.sets());
  // By set: the tail of the means times the hazard; the part of that which a row misses by failing;
  // and the mean over the set's events.
  Matrix tails = Matrix::Zero(x.size() + 1, count), missed = tails, centres = tails;
  VisitMeans(risks, [&](int32_t k, const Vector& all, const Vector& failing) {
    const auto& [total, once, twice] = risks.hazards[k];
    const auto mix = [&](double a, double b, double over) {
      return Vector((a * all - b * failing) / over);
    };
    tails.col(k) = mix(twice[0], twice[1], total);
    missed.col(k) = mix(twice[1], twice[2], total);
    centres.col(k) = mix(once[0], once[1], sets_.sets()[k].weight);
  });
  for (Index k = count; k-- > 0;) {
    if (sets_.sets()[k].events > 0) tails.col(k) += tails.col(k + 1);
  }
  Index row = 0;
  for (const RowBlock& block : rows().design.blocks) {
    Matrix scores = rows().Terms(block);
    for (int i = 0; i < block.rows; ++i, ++row) {
      const auto [joins, leaves, fails] = sets_.stays()[row];
      auto score = scores.col(i);
      score *= expected[row] - fails;
      score -= risks.of_row[row] * (tails.col(joins) - tails.col(leaves));
      if (fails) score += centres.col(joins) + risks.of_row[row] * missed.col(joins);
      score *= rows().scale * weights_[row];
    }
    visit(block, scores.bottomRows(x.size()));
  }
}

namespace {

class CoxForm : public JointForm {
 public:
  explicit CoxForm(Ties ties) : ties_(ties) {}

  Traits traits() const override {
    return {.title = "Cox", .corrects_for_clusters = false, .has_risk_sets = true};
  }

  Parameters ParametersOf(const Design& design, std::span<const int> places) const override {
    Parameters parameters;
    parameters.AddTerms(design, places, /*first=*/1);
    return parameters;
  }

  std::unique_ptr<ModelLikelihood> Likelihood(JointRows rows) const override {
    return std::make_unique<CoxLikelihood>(std::move(rows), ties_);
  }

  Matrix RawMap(const Design&, const Matrix& of_terms) const override {
    return of_terms.bottomRightCorner(of_terms.rows() - 1, of_terms.cols() - 1);
  }

  Vector Start(const Means&, const FirstFit& fit) const override {
    return fit.theta.tail(fit.theta.size() - 1);
  }

  void Arrange(Design& design) const override { SortByTime(design); }

 private:
  Ties ties_;
};

}  // namespace

std::unique_ptr<JointForm> MakeCoxForm(const ModelSettings& model) {
  return std::make_unique<CoxForm>(model.ties.value_or(Ties::kEfron));
}

}  // namespace cofit
