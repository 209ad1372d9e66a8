#include "agent/analysis/coefficients.h"

#include <fmt/core.h>

#include <numeric>

#include "agent/model/inference/wald.h"

namespace cofit {
namespace {

void NoteTests(const std::vector<int>& order, const EstimatedCovariance& errors, Result& result) {
  result.covariance = Submatrix(errors.covariance, order);
  result.t_statistics = errors.t_statistics;
  const std::optional<int64_t> degrees =
      errors.t_statistics ? result.statistics.residual_df : std::nullopt;
  Vector values(order.size());
  std::vector<std::string> terms, biased;
  for (size_t j = 0; j < order.size(); ++j) {
    Coefficient& row = result.coefficients[j];
    row.inference = WaldTest(row.estimate, std::sqrt(result.covariance(j, j)), degrees);
    values[j] = row.estimate;
    terms.push_back(row.formula_term);
    if (!errors.biases.empty() && errors.biases[order[j]] > 1) biased.push_back(row.term);
  }
  result.term_tests = TestEachTerm(terms, values, result.covariance, degrees);
  if (biased.empty()) return;
  result.warnings.push_back(fmt::format(
      "smoothing = {:g} biases the fit by more than a standard error, in {}: the bandwidth is too "
      "wide for some or all rows. Use smoothing = \"auto\", or a smaller bandwidth.",
      *result.study.model.smoothing, ListOf(biased)));
}

}  // namespace

void NoteCoefficients(const Design& design, const Parameters& all,
                      const std::vector<std::string>& fitted, const Estimates& estimates,
                      Result& result) {
  // Leaving parameters out keeps the order of the others.
  std::vector<int> fitted_at(all.names.size(), -1), at_place(all.names.size());
  for (int j = 0, next = 0; j < all.names.size(); ++j) {
    if (next < fitted.size() && fitted[next] == all.names[j]) fitted_at[j] = next++;
    at_place[all.places[j]] = j;
  }
  const bool drops = result.study.model.drop_aliased;
  std::vector<int> order;
  std::vector<std::string> left_out;
  for (const int j : at_place) {
    const bool slope = all.slope_of[j] != Parameters::kNoSlope;
    if (fitted_at[j] < 0) left_out.push_back(all.names[j]);
    if (fitted_at[j] < 0 && drops) continue;
    order.push_back(fitted_at[j]);
    result.coefficients.push_back(
        {.term = all.names[j],
         .estimate = fitted_at[j] < 0 ? 0 : estimates.values[fitted_at[j]],
         .formula_term = slope ? design.formula_terms[all.slope_of[j]] : ""});
  }
  if (drops) result.aliased = left_out;
  if (!left_out.empty()) {
    result.warnings.push_back(
        drops
            ? fmt::format("left out as collinear with earlier terms: {}.", ListOf(left_out, 40))
            : fmt::format("the same in every row, and so given a zero: {}.", ListOf(left_out, 40)));
  }
  const Matrix& covariance = estimates.errors.covariance;
  if (covariance.size() == 0) {
    if (result.no_inference.empty()) result.no_inference = estimates.errors.why_none;
  } else if (covariance.allFinite() && covariance.diagonal().minCoeff() > 0) {
    NoteTests(order, estimates.errors, result);
  } else {
    result.no_inference = "the model fits its rows exactly";
  }
}

void WarnOfWeights(const Means& means, Result& result) {
  const ModelSettings& model = result.study.model;
  if (model.weights.empty() || result.covariance.size() == 0) return;
  const bool robust = model.errors == StandardErrors::kRobust;
  const bool counts_differ =
      (robust && model.cluster.empty()) || result.t_statistics || model.ties == Ties::kEfron;
  if (means.weights == Weights::kWhole && model.frequencies.empty() && counts_differ) {
    result.warnings.push_back(fmt::format(
        "the weights {0} are whole numbers, like counts. If a row stands for that many rows, write "
        "frequencies = {0} instead: the standard errors then differ.",
        Quoted(model.weights)));
  } else if (means.weights == Weights::kFractional && model.ties && !robust) {
    result.warnings.emplace_back(
        "the weights are not whole numbers. If they are sampling or propensity weights, set "
        "errors = \"robust\", as R's coxph would by itself.");
  }
}

}  // namespace cofit
