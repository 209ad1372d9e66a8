// What the Gram matrix tells of a model's terms over the pooled rows, whatever its likelihood.
#ifndef COFIT_AGENT_MODEL_SETUP_TERM_SCALES_H_
#define COFIT_AGENT_MODEL_SETUP_TERM_SCALES_H_

#include <optional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "agent/model/penalty.h"
#include "agent/model/rows_objective.h"
#include "agent/model/setup/moments.h"
#include "common/study.h"

namespace cofit {

// What every set-up gives. It is the same at every member.
struct SetUp {
  Means means;
  // Terms to leave out. If there are any, nothing below is set, and the set-up is to be repeated.
  std::vector<int> redundant;
  Vector deviations;                         // Of the terms, if they are needed.
  std::optional<double> response_deviation;  // If the Gram matrix happens to give it.
  Penalty penalty;
  double cost_scale = 1;  // The pooled objective is this times the sum of the members' costs.
  Vector start;           // In the objective's coordinates.
  Vector first_fit;       // A better start, for the exact method.
  double spread = 1;      // The size of a residual on the scale of eta.
};

// NoAnswer() if a level has no row at any site, unless the model may leave its term out.
absl::Status CheckLevels(const ModelSettings& model, const Design& design, const Means& means);

Vector Deviations(const Gram& gram, const Means& means);

// The collinear terms, if the model drops those: the later ones by their `places`. Otherwise, the
// constant terms that a standardised penalty has no hold on.
std::vector<int> RedundantTerms(const ModelSettings& model, const Design& design,
                                std::span<const int> places, const Gram& gram);

// The factor of each parameter in the model's penalty. `slope_of` is as in Parameters.
Vector PenaltyFactors(const ModelSettings& model, std::span<const int> slope_of,
                      const Vector& deviations);

// Whitens the terms, allowing for the model's penalty. `curvature` is that of a typical row.
absl::StatusOr<Coordinates> WhitenTerms(const ModelSettings& model, const Design& design,
                                        const Gram& gram, const Vector& deviations,
                                        double curvature);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_TERM_SCALES_H_
