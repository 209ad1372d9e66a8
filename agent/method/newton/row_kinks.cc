// A kink for each row, with t = eta - y.
#include <array>

#include "agent/design/row_pass.h"
#include "agent/linalg/kernels.h"
#include "agent/method/newton/kink_rule.h"

namespace cofit {
namespace {

constexpr BlockValues kSameWidths = [] {
  BlockValues ones;
  ones.fill(1);
  return ones;
}();

// The kinks of a block of rows, field by field.
class KinkBlock {
 public:
  Kink Get(size_t i) const {
    return {p_[i], q_[i], a_[i], b_[i], residual_[i], ds_[i], dp_[i], dq_[i], widths[i]};
  }
  void SetPoint(size_t i, const Kink& k) {
    p_[i] = k.p, q_[i] = k.q, a_[i] = k.a, b_[i] = k.b, residual_[i] = k.residual;
  }
  void SetStep(size_t i, const Kink& k) { ds_[i] = k.ds, dp_[i] = k.dp, dq_[i] = k.dq; }

  KinkRates fastest;  // In the last pass.
  const double* widths = kSameWidths.data();

 private:
  BlockValues p_{}, q_{}, a_{}, b_{}, residual_{}, ds_{}, dp_{}, dq_{};
};

KinkRates Fastest(const BlockValues& primal, const BlockValues& dual, size_t rows) {
  KinkRates rates;
  for (size_t i = 0; i < rows; ++i)
    rates = {std::max(rates.primal, primal[i]), std::max(rates.dual, dual[i])};
  return rates;
}

// The three loops over a block. A step is taken only when the block is next read, which saves a
// pass.

COFIT_WIDE void LineariseBlock(const KinkRule rule, const StepLimits step, const BlockVisit& visit,
                               KinkBlock& __restrict kinks) {
  const size_t rows = visit.w.size();
  BlockValues t, weights, slopes, corrections, centrings, gaps;
  for (size_t i = 0; i < rows; ++i) t[i] = visit.eta[i] - visit.block.y[i];
  for (size_t i = 0; i < rows && rule.has_entropy(); ++i) {
    Kink k = kinks.Get(i);
    KinkRule::Advance(k, step.primal, step.dual);
    t[i] -= rule.EntropyPull(k);
  }
  for (size_t i = 0; i < rows; ++i) {
    Kink k = kinks.Get(i);
    KinkRule::Advance(k, step.primal, step.dual);
    k.residual = t[i] - rule.HuberPull(k);
    kinks.SetPoint(i, k);
    weights[i] = rule.Weight(k);
    slopes[i] = rule.Slope(k);
    corrections[i] = weights[i] * k.residual;
    centrings[i] = weights[i] * rule.Centring(k);
    gaps[i] = KinkRule::Gap(k);
  }
  std::copy_n(weights.begin(), rows, visit.matrix_factors[0].begin());
  std::copy_n(slopes.begin(), rows, visit.vector_factors[0].begin());
  std::copy_n(corrections.begin(), rows, visit.vector_factors[1].begin());
  std::copy_n(centrings.begin(), rows, visit.vector_factors[2].begin());
  visit.scalars[0] = FastDot(visit.w, gaps);
}

COFIT_WIDE void PredictBlock(const KinkRule rule, const BlockVisit& visit,
                             KinkBlock& __restrict kinks) {
  const size_t rows = visit.w.size();
  BlockValues second_order, gap_primal, gap_dual, gap_both, primal, dual;
  for (size_t i = 0; i < rows; ++i) {
    Kink k = kinks.Get(i);
    const KinkRule::Forecast forecast = rule.Predict(k, visit.change[i]);
    kinks.SetStep(i, k);
    second_order[i] = forecast.second_order;
    gap_primal[i] = forecast.gap_primal;
    gap_dual[i] = forecast.gap_dual;
    gap_both[i] = forecast.gap_both;
    primal[i] = forecast.rates.primal;
    dual[i] = forecast.rates.dual;
  }
  std::copy_n(second_order.begin(), rows, visit.vector_factors[0].begin());
  visit.scalars[0] = FastDot(visit.w, gap_primal);
  visit.scalars[1] = FastDot(visit.w, gap_dual);
  visit.scalars[2] = FastDot(visit.w, gap_both);
  kinks.fastest = Fastest(primal, dual, rows);
}

COFIT_WIDE void CorrectBlock(const KinkRule rule, double mu, double trust, View change,
                             KinkBlock& __restrict kinks) {
  BlockValues primal, dual;
  for (size_t i = 0; i < change.size(); ++i) {
    Kink k = kinks.Get(i);
    const KinkRates rates = rule.Correct(k, change[i], mu, trust);
    kinks.SetStep(i, k);
    primal[i] = rates.primal;
    dual[i] = rates.dual;
  }
  kinks.fastest = Fastest(primal, dual, change.size());
}

class RowKinks : public Barrier {
 public:
  RowKinks(const CornerRows& rows, const Vector& x, const BarrierScales& scales)
      : rows_(rows),
        rule_(rows.corner, scales.reach, 1e-12 * scales.length / rows.corner.jump()),
        blocks_(rows.design.blocks.size()) {
    Pass({.point = x}, [&](const BlockVisit& visit, KinkBlock& kinks) {
      if (!rows_.row_widths.empty()) kinks.widths = &rows_.row_widths[visit.first_row];
      for (int i = 0; i < visit.block.rows; ++i)
        kinks.SetPoint(i, rule_.Start(visit.eta[i] - visit.block.y[i]));
    });
  }

  void Linearise(const Vector& x, NewtonSystem& system) override {
    const PassPlan plan{.point = x, .scalars = 1, .vectors = 3, .matrices = 1};
    const RowSums sums = Pass(plan, [&](const BlockVisit& visit, KinkBlock& kinks) {
      LineariseBlock(rule_, step_, visit, kinks);
      if (rows_.watch == nullptr) return;
      const Slice heights = rows_.watch->Room().subspan(visit.first_row, visit.block.rows);
      for (size_t i = 0; i < heights.size(); ++i) heights[i] = rule_.Height(kinks.Get(i));
    });
    if (rows_.watch != nullptr) rows_.watch->Filled();
    system.matrix += sums.matrices[0];
    system.gradient += sums.vectors[0];
    system.correction += sums.vectors[1];
    system.centring += sums.vectors[2];
    system.gap += sums.scalars[0];
  }

  void Predict(const Vector& dx, Prediction& prediction) override {
    const PassPlan plan{.direction = dx, .scalars = 3, .vectors = 1};
    const RowSums sums = Pass(plan, [&](const BlockVisit& visit, KinkBlock& kinks) {
      PredictBlock(rule_, visit, kinks);
    });
    prediction.second_order += sums.vectors[0];
    prediction.gap_primal += sums.scalars[0];
    prediction.gap_dual += sums.scalars[1];
    prediction.gap_both += sums.scalars[2];
    for (const KinkBlock& kinks : blocks_) kinks.fastest.Limit(prediction.limits);
  }

  void Correct(const Vector& dx, double mu, double trust, StepLimits& limits) override {
    Pass({.direction = dx}, [&](const BlockVisit& visit, KinkBlock& kinks) {
      CorrectBlock(rule_, mu, trust, visit.change, kinks);
    });
    for (const KinkBlock& kinks : blocks_) kinks.fastest.Limit(limits);
  }

  void Advance(double primal, double dual) override { step_ = {primal, dual}; }

 private:
  RowSums Pass(PassPlan plan, absl::FunctionRef<void(const BlockVisit&, KinkBlock&)> visitor) {
    plan.scale = rows_.scale;
    return PassOverRows(rows_.design, rows_.coordinates, plan, [&](const BlockVisit& visit) {
      visitor(visit, blocks_[visit.first_row / kBlockRows]);
    });
  }

  const CornerRows rows_;
  KinkRule rule_;
  std::vector<KinkBlock> blocks_;
  StepLimits step_{0, 0};
};

}  // namespace

std::unique_ptr<Barrier> MakeRowKinks(const CornerRows& rows, const Vector& x,
                                      const BarrierScales& scales) {
  return std::make_unique<RowKinks>(rows, x, scales);
}

}  // namespace cofit
