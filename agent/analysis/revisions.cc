#include "agent/analysis/revisions.h"

#include "common/error.h"

namespace cofit {
namespace {

Vector EntriesAt(const Vector& all, const std::vector<int>& kept) {
  Vector some(kept.size());
  for (size_t j = 0; j < kept.size(); ++j) some[j] = all[kept[j]];
  return some;
}

absl::StatusOr<Constraints> OnParameters(const Constraints& all, const std::vector<int>& kept) {
  const auto needs_left_out = [&](int source) {
    return BadInput(
        "{}: the constraint {} needs a term that is left out, as constant or collinear. Remove it, "
        "or change the formula.",
        all.sources[source].where, Quoted(all.sources[source].text));
  };
  Constraints some{.dimension = static_cast<int>(kept.size()), .sources = all.sources};
  for (LinearConstraint line : all.linear) {
    line.normal = EntriesAt(line.normal, kept);
    if (!line.normal.isZero(0)) {
      some.linear.push_back(std::move(line));
    } else if (line.equality ? line.bound != 0 : line.bound < 0) {
      return needs_left_out(line.source);
    }
  }
  for (const BallConstraint& ball : all.balls) {
    BallConstraint own{Matrix(ball.map.rows(), kept.size()), ball.centre, ball.radius, ball.source};
    for (size_t j = 0; j < kept.size(); ++j) own.map.col(j) = ball.map.col(kept[j]);
    if (!own.map.isZero(0)) {
      some.balls.push_back(std::move(own));
    } else if (ball.centre.norm() > ball.radius) {
      return needs_left_out(ball.source);
    }
  }
  return some;
}

}  // namespace

Task<absl::StatusOr<std::optional<Design>>> AgreeOnEvents(Network& network, const Design& design) {
  if (design.event_variable < 0) co_return std::optional<Design>();
  double zeros = design.event_codes == EventCodes::kZeroAndOne;
  double twos = design.event_codes == EventCodes::kOneAndTwo;
  Totals totals(zeros, twos);
  co_await totals.Sum(network, kEventCodesTopic);
  if (zeros > 0 && twos > 0) {
    co_return BadInput(
        "the events of {} are 0 and 1 at some sites, and 1 and 2 at others. Code them alike at "
        "every site.",
        design.response);
  }
  if (twos == 0 || design.event_codes != EventCodes::kOnlyOnes) co_return std::optional<Design>();
  Design censored = design;
  for (RowBlock& block : censored.blocks) std::ranges::fill(block.y, 0);
  co_return std::optional(std::move(censored));
}

absl::StatusOr<SiteData> Revised(const SiteData& data, Design design, const Model& model) {
  Parameters parameters = model.ParametersOf(design, design.places);
  std::vector<int> kept;
  for (int j = 0; j < data.terms.size() && kept.size() < parameters.names.size(); ++j) {
    if (data.terms[j] == parameters.names[kept.size()]) kept.push_back(j);
  }
  SiteData revised{.terms = std::move(parameters.names),
                   .slope_of = std::move(parameters.slope_of),
                   .design = std::move(design)};
  ASSIGN_OR_RETURN(revised.constraints, OnParameters(data.constraints, kept));
  if (data.start.size() > 0) revised.start = EntriesAt(data.start, kept);
  return revised;
}

}  // namespace cofit
