#ifndef COFIT_AGENT_MODEL_INFERENCE_WALD_H_
#define COFIT_AGENT_MODEL_INFERENCE_WALD_H_

#include <cstdint>
#include <optional>

#include "agent/model/inference/statistics.h"

namespace cofit {

// With `degrees` of freedom the statistic follows Student's t, and otherwise the normal law. The
// standard error must be positive.
Inference WaldTest(double estimate, double std_error, std::optional<int64_t> degrees);

// That chi-squared on `df` passes the statistic; with `degrees`, that F passes it over `df`.
double TailChance(double statistic, double df, std::optional<int64_t> degrees);

// x' inverse(variance) x against chi-squared, or with `degrees` that over its length against F.
// Nothing if the variance is singular.
std::optional<JointTest> TestJointly(std::string term, const Vector& x, const Matrix& variance,
                                     std::optional<int64_t> degrees);

// The same for the entries of each term, in the order in which those first appear. Entries whose
// term is empty are passed over.
std::vector<JointTest> TestEachTerm(std::span<const std::string> terms, const Vector& x,
                                    const Matrix& variance, std::optional<int64_t> degrees);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_INFERENCE_WALD_H_
