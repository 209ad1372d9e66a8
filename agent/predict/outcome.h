// What each form of model predicts from its linear predictors.
#ifndef COFIT_AGENT_PREDICT_OUTCOME_H_
#define COFIT_AGENT_PREDICT_OUTCOME_H_

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/inputs.h"
#include "agent/family/losses.h"

namespace cofit {

// The coefficients of a result, as they are listed.
struct SavedCoefficients {
  std::vector<std::string> terms, aliased;
  std::vector<double> estimates;
};

class Outcome {
 public:
  // Leaves in `saved` the names of the design's terms alone. Nothing if they do not fit the form.
  static absl::StatusOr<std::optional<Outcome>> From(const ModelSettings& model,
                                                     const ParsedModel& parsed,
                                                     SavedCoefficients& saved);

  // For each linear predictor, a coefficient for each of those terms.
  const std::vector<Vector>& sets() const { return sets_; }
  // Whether it predicts the response as the formula writes it.
  bool of_response() const { return loss_ != nullptr && !loss_->traits().takes_two_levels; }

  std::vector<std::string> Headings() const;
  // As CSV, for one row's linear predictors. Nothing if a number overflows.
  std::optional<std::string> Cells(const Vector& etas) const;

 private:
  Vector Chances(const Vector& etas) const;

  std::shared_ptr<const Loss> loss_;  // If the model has one.
  const Law* law_ = nullptr;
  std::vector<std::string> classes_;
  std::vector<double> thresholds_;
  std::vector<Vector> sets_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_PREDICT_OUTCOME_H_
