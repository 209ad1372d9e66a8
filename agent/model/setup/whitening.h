// The change of variables that makes the pooled design orthonormal.
#ifndef COFIT_AGENT_MODEL_SETUP_WHITENING_H_
#define COFIT_AGENT_MODEL_SETUP_WHITENING_H_

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/coordinates.h"
#include "agent/model/setup/moments.h"

namespace cofit {

// Whitens gram.terms + diag(ridge). A term is collinear if the terms before it explain all but
// 1e-12 of its variance; that is NoAnswer(), naming them, unless a penalty settles it: such terms
// have a positive `penalty`.
absl::StatusOr<Coordinates> Whiten(const Gram& gram, const Vector& ridge, const Vector& penalty,
                                   std::span<const std::string> terms);

// The terms that Whiten, with no penalty, finds collinear; and those of them that are constant.
std::vector<int> DependentTerms(const Gram& gram);
std::vector<int> ConstantTerms(const Gram& gram);

// Describes each term that Whiten, with no penalty, finds collinear.
std::vector<std::string> CollinearTerms(const Gram& gram, std::span<const std::string> terms);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_SETUP_WHITENING_H_
