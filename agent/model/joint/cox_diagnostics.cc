// How well a Cox model ranks the rows, and whether its hazards stay in proportion.
#include <numeric>

#include "agent/model/inference/wald.h"
#include "agent/model/joint/cox.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

// Weights by rank, with their sums below any rank: Fenwick's tree.
class RankedWeights {
 public:
  explicit RankedWeights(size_t ranks) : tree_(ranks + 1) {}

  void Add(size_t rank, double weight) {
    for (size_t k = rank + 1; k < tree_.size(); k += k & -k) tree_[k] += weight;
  }

  double Below(size_t rank) const {
    double sum = 0;
    for (size_t k = rank; k > 0; k -= k & -k) sum += tree_[k];
    return sum;
  }

 private:
  std::vector<double> tree_;
};

// Rows with the same terms get the same bits, which the vectorised loops do not promise.
Vector PlainEtas(const JointRows& rows, const Vector& x) {
  const TermLayout& layout = rows.design.layout;
  Vector beta = Vector::Zero(layout.terms() + 1);
  beta.head(layout.terms()) = rows.coordinates.Centred(WithNoIntercept(x));
  Vector etas = Vector::Zero(rows.design.rows);
  double* next = etas.data();
  for (const RowBlock& block : rows.design.blocks) {
    const Slice eta(std::exchange(next, next + block.rows), block.rows);
    std::ranges::copy(block.offset, eta.begin());
    for (int k = 0; k < layout.plain.size(); ++k)
      AsVector(eta) += beta[layout.plain[k]] * AsVector(block.Plain(k));
    for (int g = 0; g < layout.groups(); ++g) {
      const auto [codes, values] = GroupRows(layout, block, g);
      for (int i = 0; i < block.rows; ++i) eta[i] += beta[codes[i]] * values[i];
    }
  }
  return etas;
}

// By stratum and then by eta. Rows that are alike in both have one rank.
std::vector<size_t> RanksOf(const Design& design, const Vector& eta) {
  std::vector<std::tuple<uint64_t, double, int64_t>> keys;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i)
      keys.emplace_back(block.stratum.empty() ? 0 : block.stratum[i], eta[keys.size()],
                        keys.size());
  }
  std::sort(keys.begin(), keys.end());
  std::vector<size_t> ranks(keys.size());
  for (size_t k = 1, rank = 0; k < keys.size(); ++k) {
    const auto [stratum, value, row] = keys[k];
    ranks[row] = rank += stratum != std::get<0>(keys[k - 1]) || value != std::get<1>(keys[k - 1]);
  }
  return ranks;
}

}  // namespace

// A pair is a row that fails and another of its set that does not. Gives the weight of the pairs in
// which the first has the greater eta, with a half for a tie, and that of all.
std::array<double, 2> CoxLikelihood::CountPairs(const Vector& eta) const {
  struct {
    // What is left in the tree then lies below all later ranks, or is nothing.
    void Clear() { earlier = total; }
    void Leave(int64_t row) { Add(row, -1); }
    void Join(int64_t row) { cox.sets_.stays()[row].fails ? failing.push_back(row) : Add(row, 1); }
    void Visit(int32_t) {
      for (const int64_t row : failing) {
        const double lower = (tree.Below(ranks[row]) + tree.Below(ranks[row] + 1)) / 2;
        pairs[0] += cox.weights_[row] * (lower - earlier);
        pairs[1] += cox.weights_[row] * (total - earlier);
      }
      for (const int64_t row : failing) Add(row, 1);
      failing.clear();
    }
    void Add(int64_t row, double sign) {
      tree.Add(ranks[row], sign * cox.weights_[row]);
      total += sign * cox.weights_[row];
    }

    const CoxLikelihood& cox;
    std::vector<size_t> ranks;
    RankedWeights tree;
    std::vector<int64_t> failing = {};
    double total = 0, earlier = 0;
    std::array<double, 2> pairs = {};
  } sweep{*this, RanksOf(rows().design, eta), RankedWeights(eta.size())};
  sets_.Sweep(sweep);
  return sweep.pairs;
}

// The score test of gamma = 0 in beta + gamma t, as R's cox.zph with the identity.
Task<void> CoxLikelihood::Diagnose(Network& network, const Vector& x, const Matrix& information,
                                   FitStatistics& statistics) const {
  const Risks risks = RisksAt(x);
  std::array<double, 2> pairs = CountPairs(PlainEtas(rows(), x));
  Totals totals;
  totals.Add(pairs);
  Expansion by_time, by_square;
  if (information.size() > 0) {
    Vector times(sets_.sets().size());
    for (Index k = 0; k < times.size(); ++k) times[k] = sets_.sets()[k].time;
    Differentiate(risks, Vector(times.cwiseAbs2()), Derivatives::kSecond, by_square);
    Differentiate(risks, Vector(times.cwiseMax(0)), Derivatives::kSecond, by_time);
    if (times.minCoeff() < 0) {
      Expansion before_zero;
      Differentiate(risks, Vector((-times).cwiseMax(0)), Derivatives::kSecond, before_zero);
      by_time.gradient -= before_zero.gradient;
      by_time.hessian -= before_zero.hessian;
    }
    totals.Add(by_time.gradient);
    totals.Add(by_time.hessian);
    totals.Add(by_square.hessian);
  }
  co_await totals.Sum(network, kDiagnosticsTopic);
  if (pairs[1] > 0) statistics.concordance = pairs[0] / pairs[1];
  std::optional<Cholesky> factor = information.size() > 0 ? Factor(information) : std::nullopt;
  if (!factor) co_return;

  // The score's variance once beta has been fitted, for the terms in the data's units.
  SolveLower(*factor, by_time.hessian);
  const Matrix variance = rows().scale * (by_square.hessian - Gramian(by_time.hessian));
  // With one event time, rounding is all that is left.
  if (!(variance.trace() > 1e-11 * rows().scale * by_square.hessian.trace())) co_return;
  const Index n = x.size();
  const Matrix back = InverseOfUpper(rows().coordinates.map().bottomRightCorner(n, n));
  const Vector score = back.transpose() * by_time.gradient;
  const Matrix of_terms = Congruent(variance, back);
  const std::span<const std::string> terms = std::span(rows().design.formula_terms).subspan(1);
  statistics.hazards_by_term = TestEachTerm(terms, score, of_terms, std::nullopt);
  statistics.proportional_hazards =
      TestJointly("all terms", by_time.gradient, variance, std::nullopt);
}

}  // namespace cofit
