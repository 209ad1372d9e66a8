#include "agent/model/setup/moments.h"

#include <algorithm>

#include "agent/linalg/kernels.h"
#include "agent/model/row_pass.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

double WorkingResponse(const Loss& loss, const RowBlock& block, int i) {
  const double y = block.y[i];
  if (loss.has_identity_link()) return y - block.Offset(i);
  if (loss.kind == LossKind::kLogistic) return 4 * y - 2 - block.Offset(i);
  return std::log(loss.kind == LossKind::kPoisson ? y + 0.1 : y) - block.Offset(i);
}

// The row's part in the one mean that the intercept-only fit needs beside that of y.
double OffsetMoment(const Loss& loss, double y, double offset) {
  if (loss.kind == LossKind::kPoisson) return offset == 0 ? 1 : std::exp(offset);
  if (loss.kind == LossKind::kGamma) return offset == 0 ? y : y * std::exp(-offset);
  return offset;
}

// Exact, but for a logistic model with an offset. A response with no event gives a finite start.
double NullIntercept(const Loss& loss, double response, double offset_moment) {
  constexpr double kLeast = 1e-12;
  if (loss.has_identity_link()) return response - offset_moment;
  if (loss.kind == LossKind::kGamma) return std::log(offset_moment);
  if (loss.kind == LossKind::kPoisson) {
    return std::log((response > 0 ? response : kLeast) / offset_moment);
  }
  const double p = std::clamp(response, kLeast, 1 - kLeast);
  return std::log(p / (1 - p)) - offset_moment;
}

}  // namespace

Task<Means> PoolMeans(Network& network, const Design& design, const Loss& loss, bool constrained) {
  enum { kWeight, kResponse, kWorking, kOffset, kCount };
  const Coordinates raw(Vector(design.terms.size()));
  RowSums sums =
      PassOverRows(design, raw, {.scalars = kCount, .vectors = 1}, [&](const BlockVisit& visit) {
        const RowBlock& block = visit.block;
        for (int i = 0; i < block.rows; ++i) {
          visit.scalars[kWeight] += visit.w[i];
          visit.scalars[kResponse] += visit.w[i] * block.y[i];
          visit.scalars[kWorking] += visit.w[i] * WorkingResponse(loss, block, i);
          visit.scalars[kOffset] += visit.w[i] * OffsetMoment(loss, block.y[i], block.Offset(i));
          visit.vector_factors[0][i] = 1;
        }
      });
  Means means{.rows = static_cast<double>(design.rows),
              .constrained_sites = constrained ? 1.0 : 0.0,
              .terms = sums.vectors[0]};
  for (const LevelCount& level : design.levels) means.sites_with_level.push_back(level.rows > 0);
  Totals totals(means.rows, means.constrained_sites, means.terms, means.sites_with_level,
                sums.scalars);
  co_await totals.Sum(network, Content::kSetUp);

  means.weight = sums.scalars[kWeight];
  for (double& sum : means.terms) sum /= means.weight;
  for (double& sum : sums.scalars) sum /= means.weight;
  means.response = sums.scalars[kResponse];
  means.working_response = sums.scalars[kWorking];
  means.null_intercept = NullIntercept(loss, means.response, sums.scalars[kOffset]);
  co_return means;
}

Task<Gram> PoolGram(Network& network, const Design& design, const Loss& loss, const Means& means) {
  Vector centre = design.intercept ? means.terms : Vector(means.terms.size());
  centre[0] = 0;
  const double response_centre = design.intercept ? means.working_response : 0;
  const PassPlan plan{.scalars = 1, .vectors = 1, .matrices = 1, .scale = 1 / means.weight};
  RowSums sums = PassOverRows(design, Coordinates(centre), plan, [&](const BlockVisit& visit) {
    for (int i = 0; i < visit.block.rows; ++i) {
      const double t = WorkingResponse(loss, visit.block, i) - response_centre;
      visit.scalars[0] += visit.w[i] * t * t;
      visit.vector_factors[0][i] = t;
      visit.matrix_factors[0][i] = 1;
    }
  });
  Gram gram{centre, std::move(sums.matrices[0]), sums.vectors[0], sums.scalars[0]};
  Totals totals(gram.terms, gram.with_response, gram.response);
  co_await totals.Sum(network, Content::kSetUp);
  co_return gram;
}

Task<Vector> PoolDeviations(Network& network, const Design& design, const Means& means) {
  Vector squares(means.terms.size());
  for (const RowBlock& block : design.blocks) {
    for (int j = 0; j < squares.size(); ++j) {
      double sum = 0;
      for (int i = 0; i < block.rows; ++i) {
        const double distance = block.Column(j)[i] - means.terms[j];
        sum += block.Weight(i) * distance * distance;
      }
      squares[j] += sum / means.weight;
    }
  }
  co_await network.Sum(Content::kSetUp, squares);
  for (double& value : squares) value = std::sqrt(value);
  co_return squares;
}

}  // namespace cofit
