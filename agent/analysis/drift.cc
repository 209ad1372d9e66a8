#include "agent/analysis/drift.h"

#include <fmt/core.h>

#include "absl/functional/function_ref.h"

namespace cofit {
namespace {

constexpr double kMostSpreadRatio = 5;
constexpr double kMostMeanGap = 4;  // In the larger of the two standard deviations.

// Nothing if the values are only 0 and 1, as a level's are.
std::optional<ColumnMoments> MomentsOf(const Design& design, double centre,
                                       absl::FunctionRef<View(const RowBlock&)> values) {
  double weight = 0, sum = 0, squares = 0, beyond_levels = 0;
  for (const RowBlock& block : design.blocks) {
    const auto x = AsVector(values(block)).array();
    if (beyond_levels == 0) beyond_levels = (x * (x - 1)).abs().sum();
    if (block.weight.empty()) {
      weight += block.rows;
      sum += (x - centre).sum();
      squares += (x - centre).square().sum();
    } else {
      const auto w = AsVector(block.weight).array();
      weight += w.sum();
      sum += (w * (x - centre)).sum();
      squares += (w * (x - centre).square()).sum();
    }
  }
  if (beyond_levels == 0) return std::nullopt;
  return ColumnMoments{weight, centre + sum / weight,
                       std::sqrt(std::max(0.0, squares / weight - std::pow(sum / weight, 2)))};
}

}  // namespace

void WarnOfDrift(const std::string& name, ColumnMoments own, ColumnMoments pooled,
                 std::vector<std::string>& warnings) {
  const double rest = pooled.weight - own.weight, gap = own.mean - pooled.mean;
  // A value that is the same throughout a site describes the site.
  if (rest < 1e-3 * pooled.weight || own.deviation <= 1e-7 * pooled.deviation) return;
  const double shift = -own.weight * gap / rest;
  const double squares = pooled.weight * std::pow(pooled.deviation, 2) -
                         own.weight * (std::pow(own.deviation, 2) + gap * gap);
  const double deviation = std::sqrt(std::max(0.0, squares / rest - shift * shift));
  const auto [less, more] = std::minmax(own.deviation, deviation);
  if (more < kMostSpreadRatio * less && std::abs(gap - shift) < kMostMeanGap * more) return;
  warnings.push_back(
      fmt::format("{} has the mean {:.3g} and the spread {:.3g} here, but {:.3g} and {:.3g} at the "
                  "other sites. Check its units "
                  "and coding; if they are right here, ask the others.",
                  name, own.mean, own.deviation, pooled.mean + shift, deviation));
}

std::vector<std::string> DriftWarnings(const Design& design, const SetUp& set_up) {
  std::vector<std::string> warnings;
  const Means& means = set_up.means;
  if (design.rows < kLeastRowsForDrift || set_up.deviations.size() == 0) return warnings;
  for (int k = design.intercept; k < design.layout.plain.size(); ++k) {
    const int j = design.layout.plain[k];
    // A product, or a piece of a spline, differs as the sites' mixes of rows do.
    if (design.terms[j] != design.formula_terms[j] ||
        design.terms[j].find(':') != std::string::npos)
      continue;
    if (const auto own = MomentsOf(design, means.terms[j],
                                   [&](const RowBlock& block) { return block.Plain(k); }))
      WarnOfDrift(design.terms[j], *own, {means.weight, means.terms[j], set_up.deviations[j]},
                  warnings);
  }
  if (!set_up.response_deviation) return warnings;
  if (const auto own =
          MomentsOf(design, means.response, [](const RowBlock& block) { return View(block.y); }))
    WarnOfDrift(design.response, *own, {means.weight, means.response, *set_up.response_deviation},
                warnings);
  return warnings;
}

}  // namespace cofit
