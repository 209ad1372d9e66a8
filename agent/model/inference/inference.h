// Standard errors and measures of fit, from one more sum at the estimates.
#ifndef COFIT_AGENT_MODEL_INFERENCE_INFERENCE_H_
#define COFIT_AGENT_MODEL_INFERENCE_INFERENCE_H_

#include "agent/design/row_pass.h"
#include "agent/model/inference/statistics.h"
#include "agent/model/regression.h"
#include "agent/model/setup/moments.h"
#include "agent/network/totals.h"
#include "common/study.h"

namespace cofit {

inline constexpr Topic kNullModelTopic{"null model", Content::kResult};
inline constexpr size_t kLongestNullModel = 2;

// Whether the fit with an intercept alone takes rounds of its own, if the model has an offset.
inline bool NullModelTakesRounds(const Loss& loss) { return !loss.traits().of_residual; }

// That fit, or 0 in a model with no intercept.
Task<double> NullIntercept(Network& network, const RegressionObjective& objective,
                           const Means& means);

// H^-1 T', for the information H and the map T from its variables to the coefficients. It turns the
// variance of the scores into that of the estimates.
Matrix Influence(const Cholesky& information, const Matrix& raw_map);
// T H^-1 T'
Matrix InverseInformation(const Cholesky& information, const Matrix& raw_map);

inline constexpr char kOneCluster[] = "all rows are in one cluster";

class FitSums {
 public:
  // The most numbers that AddTo() adds.
  static size_t Longest(size_t terms);

  // Passes over this site's rows. Standard errors are prepared only if their kind is given.
  FitSums(const RegressionObjective& objective, const Means& means, View theta,
          double null_intercept, std::optional<StandardErrors> errors);

  OwnFit own_fit() const;

  // What is to be summed over the members. The functions below need that done.
  void AddTo(Totals& totals);

  // `free_fit` says that no penalty or constraint holds the estimates, so that the count of terms
  // is the model's degrees of freedom.
  FitStatistics Statistics(bool free_fit) const;

  // For a free fit, in the data's units and the design's order.
  EstimatedCovariance Covariance() const;
  // Whether some row's eta lies at the end of the link's range.
  bool AtBoundary() const;

 private:
  bool has_dispersion() const;
  void SumClusters(const Vector& scores);
  void AllowForSmoothing(const Matrix& influence, EstimatedCovariance& estimated) const;

  const RegressionObjective& objective_;
  const Means& means_;
  bool sandwich_;
  RowSums sums_;
  double clusters_ = 0;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_INFERENCE_INFERENCE_H_
