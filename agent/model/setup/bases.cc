#include "agent/model/setup/bases.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/design/inputs.h"
#include "agent/design/pending_bases.h"
#include "agent/network/totals.h"
#include "common/error.h"

namespace cofit {
namespace {

absl::StatusOr<std::vector<double>> ConstantsOf(const PooledCall& call,
                                                const RecurrenceFinder& found) {
  if (found.degree() < call.degree) {
    return NoAnswer(
        "{} needs {} clearly different values, but the sites' usable rows have fewer. {}.",
        call.name, call.degree + 1,
        call.degree > 1 ? "Lower the degree" : "Take it out of the formula");
  }
  const auto& [a, b] = found.recurrence();
  const double n = found.rows();
  if (call.is_scale) {
    // As in R, the scale is the root mean square about the centre, whichever that is.
    const double centre = call.centre.value_or(a[0]), off = a[0] - centre;
    return std::vector{centre,
                       call.scale.value_or(std::sqrt((b[0] * b[0] + off * off) * n / (n - 1)))};
  }
  std::vector<double> constants = {n};
  constants.insert(constants.end(), a.begin(), a.end());
  constants.insert(constants.end(), b.begin(), b.end());
  return constants;
}

absl::StatusOr<std::optional<Design>> FinalDesign(Design design,
                                                  const std::vector<RecurrenceFinder>& finders,
                                                  ModelSettings& model) {
  std::vector<std::vector<double>> constants;
  for (size_t c = 0; c < finders.size(); ++c) {
    const PooledCall& call = design.pending_bases->calls[c].about;
    ASSIGN_OR_RETURN(constants.emplace_back(), ConstantsOf(call, finders[c]));
    model.bases[call.name] = constants.back();
  }
  RETURN_IF_ERROR(FinishBases(constants, design));
  return std::optional(std::move(design));
}

}  // namespace

bool HasPooledBases(const ModelSettings& model) {
  const absl::StatusOr<ParsedModel> parsed = ParseModel(model);
  if (!parsed.ok()) return false;
  const auto is_pooled = [&](const FormulaNode& node) {
    const auto columns = CompileColumns(model.formula, node, parsed->scope);
    return columns.ok() && columns->front().pooled;
  };
  return is_pooled(parsed->terms.response) ||
         std::ranges::any_of(parsed->terms.variables, is_pooled);
}

size_t LongestBasesSum(const Design& design) {
  if (design.pending_bases == nullptr) return 0;
  size_t length = 0;
  for (const PendingBases::Call& call : design.pending_bases->calls)
    length += Totals::MatrixLength(call.about.degree + 1);
  return length;
}

Task<absl::StatusOr<std::optional<Design>>> PoolBases(Network& network, const Design& design,
                                                      ModelSettings& model) {
  if (design.pending_bases == nullptr) co_return std::optional<Design>();
  const std::vector<PendingBases::Call>& calls = design.pending_bases->calls;
  std::vector<RecurrenceFinder> finders(calls.begin(), calls.end());
  std::vector<Matrix> products(calls.size());
  while (!std::ranges::all_of(finders, &RecurrenceFinder::done)) {
    Totals totals;
    for (size_t c = 0; c < calls.size(); ++c) {
      if (!finders[c].done()) totals.Add(products[c] = finders[c].Products(design));
    }
    co_await totals.Sum(network, kBasesTopic);
    for (size_t c = 0; c < calls.size(); ++c) {
      if (!finders[c].done()) finders[c].Update(products[c]);
    }
  }
  co_return FinalDesign(design, finders, model);
}

}  // namespace cofit
