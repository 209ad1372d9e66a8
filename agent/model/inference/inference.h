// Standard errors and measures of fit, from one more sum at the estimates.
#ifndef COFIT_AGENT_MODEL_INFERENCE_INFERENCE_H_
#define COFIT_AGENT_MODEL_INFERENCE_INFERENCE_H_

#include "agent/model/regression_cost.h"
#include "agent/model/row_pass.h"
#include "agent/model/setup/moments.h"
#include "agent/network/totals.h"
#include "agent/report/result.h"

namespace cofit {

// The intercept-only fit, or 0 in a model with no intercept. It takes rounds only for a logistic
// model with an offset.
Task<double> NullIntercept(Network& network, const RegressionCost& cost, const Means& means);

class FitSums {
 public:
  // Passes over this site's rows. Standard errors are prepared only if `with_errors`.
  FitSums(const RegressionCost& cost, const Means& means, View theta, double null_intercept,
          StandardErrors errors, bool with_errors);

  // How the model fits this site's rows.
  void Describe(SiteSummary& site) const;

  // What is to be summed over the members. The functions below need that done.
  void AddTo(Totals& totals);

  // `free_fit` says that no penalty or constraint holds the estimates, so that the count of terms
  // is the model's degrees of freedom.
  FitStatistics Statistics(bool free_fit) const;

  // Gives each coefficient, in the design's order, its inference; or says why not.
  void Infer(Result& result) const;

 private:
  const RegressionCost& cost_;
  const Means& means_;
  bool sandwich_;
  RowSums sums_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_INFERENCE_INFERENCE_H_
