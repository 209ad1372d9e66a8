#include "agent/model/setup/moments.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/design/row_pass.h"
#include "agent/linalg/kernels.h"
#include "agent/network/totals.h"

namespace cofit {
namespace {

enum MeanOf { kWeightSum, kResponseSum, kWorking, kFirstNullMoment, kSecondNullMoment, kMeans };

void WorkingResponses(const EtaGuess& guess, const RowBlock& block, Slice t) {
  guess(block, t);
  if (!block.offset.empty()) AsVector(t) -= AsVector(block.offset);
}

void AddMeans(const EtaGuess& guess, const Loss* loss, const BlockVisit& visit) {
  const RowBlock& block = visit.block;
  const Slice ones = visit.vector_factors[0];
  std::ranges::fill(ones, 1);
  BlockValues t;
  WorkingResponses(guess, block, Slice(t).first(block.rows));
  visit.scalars[kWeightSum] = FastDot(visit.w, ones);
  visit.scalars[kResponseSum] = FastDot(visit.w, block.y);
  visit.scalars[kWorking] = FastDot(visit.w, t);
  for (size_t i = 0; loss != nullptr && i < block.offset.size(); ++i) {
    const Loss::NullMoments moments = loss->NullMomentsOf(block.y[i], block.offset[i]);
    visit.scalars[kFirstNullMoment] += visit.w[i] * moments[0];
    visit.scalars[kSecondNullMoment] += visit.w[i] * moments[1];
  }
}

// Whether a site's own weights, without frequencies and trials, are not all whole, and not all 1.
struct WeightKinds {
  double broken = 0, several = 0;
};

WeightKinds CountRows(const Design& design, Means& means) {
  WeightKinds kinds;
  means.classes.setZero(design.classes.size());
  for (const RowBlock& block : design.blocks) {
    means.rows += block.frequency.empty() ? block.rows : AsVector(block.frequency).sum();
    for (int i = 0; design.event_variable >= 0 && i < block.rows; ++i)
      means.events += block.Frequency(i) * block.y[i];
    for (int i = 0; !design.classes.empty() && i < block.rows; ++i)
      means.classes[static_cast<Index>(block.y[i])] += block.Weight(i);
    for (size_t i = 0; i < block.weight.size() && block.trials.empty(); ++i) {
      const double own = block.weight[i] / block.Frequency(i);
      if (own != std::round(own)) kinds.broken = 1;
      if (own != 1) kinds.several = 1;
    }
  }
  return kinds;
}

// A large matrix is worth a round of its own: its diagonal goes first, and gives the scales at
// which the rest is narrow. They are powers of two, which change no digit.
Task<void> SumWithGram(Network& network, Totals& totals, Matrix& gram) {
  constexpr Index kMostTermsInOneRound = 64;
  if (gram.rows() <= kMostTermsInOneRound) {
    totals.Add(gram);
    co_await totals.Sum(network, kMomentsTopic);
    co_return;
  }
  Vector scales = gram.diagonal();
  totals.Add(scales);
  co_await totals.Sum(network, kMomentsTopic);
  for (double& scale : scales) scale = std::ldexp(1, scale > 0 ? std::ilogb(scale) / 2 : 0);
  gram.array() /= (scales * scales.transpose()).array();
  Totals rest;
  rest.AddNarrow(gram, 1);
  co_await rest.Sum(network, kMomentsTopic);
  gram.array() *= (scales * scales.transpose()).array();
}

}  // namespace

size_t LongestMoments(const Design& design) {
  const size_t terms = design.terms.size();
  return Totals::MatrixLength(terms) + terms + design.levels.size() + design.classes.size() +
         kMeans + 5;
}

EtaGuess GuessOf(const Loss& loss) {
  return [&loss](const RowBlock& block, Slice eta) { loss.GuessEta(block.y, eta); };
}

Task<Means> PoolMeans(Network& network, const Design& design, const EtaGuess& guess,
                      const Loss* loss, bool constrained) {
  RowSums sums = PassOverRows(design, Coordinates::Raw(design.layout.terms()),
                              {.scalars = kMeans, .vectors = 1},
                              [&](const BlockVisit& visit) { AddMeans(guess, loss, visit); });
  Means means{.sites = static_cast<double>(network.members()),
              .constrained_sites = constrained ? 1.0 : 0.0,
              .terms = std::move(sums.vectors[0]),
              .sites_with_level = Vector(design.levels.size())};
  for (size_t k = 0; k < design.levels.size(); ++k)
    means.sites_with_level[k] = design.levels[k].rows > 0;
  WeightKinds kinds = CountRows(design, means);
  Totals totals(means.rows, means.constrained_sites, means.terms, means.sites_with_level,
                sums.scalars, means.events, means.classes, kinds.broken, kinds.several);
  co_await totals.Sum(network, kMomentsTopic);

  means.weight = sums.scalars[kWeightSum];
  means.terms /= means.weight;
  means.classes /= means.weight;
  if (kinds.several > 0) means.weights = kinds.broken > 0 ? Weights::kFractional : Weights::kWhole;
  const Vector mean = sums.scalars / means.weight;
  means.response = mean[kResponseSum];
  means.working_response = mean[kWorking];
  if (loss == nullptr) co_return means;
  const Loss::NullMoments with_offsets = {mean[kFirstNullMoment], mean[kSecondNullMoment]};
  means.null_intercept = loss->NullIntercept(
      design.blocks[0].offset.empty() ? loss->NullMomentsOf(means.response, 0) : with_offsets);
  co_return means;
}

Task<Gram> PoolGram(Network& network, const Design& design, const EtaGuess& guess,
                    const Means& means) {
  Vector centre = Vector::Zero(means.terms.size());
  if (design.intercept) centre.tail(centre.size() - 1) = means.terms.tail(centre.size() - 1);
  const double response_centre = design.intercept ? means.working_response : 0;
  const PassPlan plan{.scalars = 1, .vectors = 1, .matrices = 1, .scale = 1 / means.weight};
  RowSums sums = PassOverRows(design, Coordinates(centre), plan, [&](const BlockVisit& visit) {
    WorkingResponses(guess, visit.block, visit.vector_factors[0]);
    auto t = AsVector(visit.vector_factors[0]);
    t.array() -= response_centre;
    visit.scalars[0] = AsVector(visit.w).dot(t.cwiseAbs2());
    std::ranges::fill(visit.matrix_factors[0], 1);
  });
  Gram gram{centre, std::move(sums.matrices[0]), std::move(sums.vectors[0]), sums.scalars[0]};
  Totals totals(gram.with_response, gram.response);
  co_await SumWithGram(network, totals, gram.terms);
  co_return gram;
}

Gram LocalGram(const Design& design) {
  const auto ones = [](const BlockVisit& visit) {
    for (const auto factors : {visit.vector_factors, visit.matrix_factors}) {
      for (const Slice factor : factors) std::ranges::fill(factor, 1);
    }
  };
  Vector centre = Vector::Zero(design.layout.terms());
  // The second pass mends the rounding of the first, so that a constant term is left with nothing.
  for (int pass = 0; design.intercept && pass < 2; ++pass) {
    const Vector sums = PassOverRows(design, Coordinates(centre), {.vectors = 1}, ones).vectors[0];
    centre += sums / sums[0];
    centre[0] = 0;
  }
  double weight = 0;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i) weight += block.Weight(i);
  }
  const PassPlan plan{.matrices = 1, .scale = 1 / weight};
  return {centre, PassOverRows(design, Coordinates(centre), plan, ones).matrices[0]};
}

Task<Vector> PoolDeviations(Network& network, const Design& design, const Means& means) {
  Vector squares = Vector::Zero(means.terms.size());
  for (const RowBlock& block : design.blocks) {
    for (int j = 0; j < squares.size(); ++j) {
      BlockValues room;
      const View values = TermValues(design.layout, block, j, room);
      double sum = 0;
      for (int i = 0; i < block.rows; ++i)
        sum += block.Weight(i) * std::pow(values[i] - means.terms[j], 2);
      squares[j] += sum / means.weight;
    }
  }
  co_await network.Sum(kMomentsTopic, squares);
  co_return squares.cwiseSqrt();
}

}  // namespace cofit
