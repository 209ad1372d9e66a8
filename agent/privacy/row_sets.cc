#include "agent/privacy/row_sets.h"

#include <fmt/core.h>

#include <map>

#include "absl/strings/strip.h"
#include "agent/design/select.h"
#include "agent/linalg/kernels.h"
#include "agent/model/setup/moments.h"
#include "agent/privacy/spread.h"
#include "common/text.h"

namespace cofit {
namespace {

// Judges some of the rows as if they were all. Other sites' rows count only where they do so for
// the whole, since the counts that sites add up are of that.
Decisions JudgePart(const PolicySettings& policy, const Declaration& declaration,
                    const Decisions& whole, Effort effort, const std::vector<int64_t>& rows) {
  if (rows.empty() || std::ssize(rows) == declaration.rows->rows) return {};
  const Design design = SelectRows(*declaration.rows, rows);
  const Declaration part{
      .rows = &design, .loss = declaration.loss, .weighs_products = declaration.weighs_products};
  Decisions refusals;
  for (Decision decision : JudgeRows(policy, part, effort)) {
    const auto same = [&](const Decision& other) {
      return other.pooled && other.reason == decision.reason;
    };
    if (decision.pooled && std::ranges::any_of(whole, same)) continue;
    if (decision.pooled) decision.reason = fmt::format("too few rows are in {}.", decision.reason);
    decision.reason = std::string(absl::StripSuffix(decision.reason, kPoolingHint));
    refusals.push_back({decision.key, decision.reason});
  }
  return refusals;
}

Decisions Within(Decisions decisions, const std::string& part, std::string_view advice) {
  for (Decision& decision : decisions)
    decision.reason = fmt::format("{}, {} {}", part, decision.reason, advice);
  return decisions;
}

// The sums without a fold differ from those with it by the fold's own.
Decisions JudgeFolds(const PolicySettings& policy, const Declaration& declaration,
                     const Decisions& whole, Effort effort) {
  std::map<int, std::vector<int64_t>> folds;
  int64_t row = 0;
  for (const RowBlock& block : declaration.rows->blocks) {
    for (const int fold : block.fold) folds[fold].push_back(row++);
  }
  for (const auto& [fold, rows] : folds) {
    const Decisions refusals = JudgePart(policy, declaration, whole, effort, rows);
    if (!refusals.empty())
      return Within(refusals, fmt::format("in fold {}", fold + 1),
                    "Fewer `folds` have more rows each.");
  }
  return {};
}

// A small cluster's score is nearly a row's. Many of them hide each other, as rows do in robust
// errors, but a few do not.
Decisions JudgeClusters(const PolicySettings& policy, const Design& design) {
  std::map<uint64_t, int64_t> sizes;
  for (const RowBlock& block : design.blocks) {
    for (const uint64_t key : block.cluster) ++sizes[key];
  }
  int64_t in_small = 0;
  for (const auto& [key, rows] : sizes) in_small += rows < policy.min_level_rows ? rows : 0;
  const int64_t needed = std::min(RowsNeeded(policy, design), design.rows);
  if (in_small == 0 || in_small >= needed) return {};
  return {
      {"min_level_rows",
       fmt::format(
           "the clusters of fewer than {} rows have {} in all here, where they need none or {}. "
           "The clustered errors would expose those rows' values. Merge the small clusters.",
           policy.min_level_rows, in_small, needed)}};
}

// In which each term has a mean of 0 and a variance of 1, unless it is constant.
Coordinates Standardised(const Design& design) {
  const auto [centre, products, with_response, response] = LocalGram(design);
  Matrix map = Matrix::Zero(centre.size(), centre.size());
  for (Index j = 0; j < centre.size(); ++j)
    map(j, j) = products(j, j) > 1e-24 * centre[j] * centre[j] ? 1 / std::sqrt(products(j, j)) : 1;
  return {centre, map, 1};
}

// Whether fewer than `least` rows hold all the scores along some combination of the terms. Strata
// in which a term is constant would otherwise pad the counts, and leave one pair to be compared.
bool ScoresSingleOut(const Declaration& declaration, int64_t least) {
  constexpr double kLeastRemainder = 1e-4, kRounding = 1e-20;
  const Design& design = *declaration.rows;
  std::vector<Matrix> blocks;
  Matrix variance = Matrix::Zero(design.layout.terms() - 1, design.layout.terms() - 1);
  double weights = 0;
  declaration.scores(Standardised(design), [&](const RowBlock& block, const Matrix& scores) {
    AddGramToLower(blocks.emplace_back(scores).transpose(), variance);
    for (int i = 0; i < block.rows; ++i) weights += block.Weight(i) * block.Weight(i);
  });
  variance.diagonal().array() += kRounding * weights + 1e-13 * variance.trace();
  const std::optional<Cholesky> factor = Factor(variance);
  if (!factor) return true;
  // The scores then have a variance of 1 in each direction that they span.
  for (Matrix& scores : blocks) SolveLower(*factor, scores);
  std::vector<double> squares;
  for (const Matrix& scores : blocks) {
    for (Index i = 0; i < scores.cols(); ++i) {
      const Vector own = scores.col(i);
      if (own.squaredNorm() * static_cast<double>(least) < 1) continue;
      squares.clear();
      for (const Matrix& others : blocks) {
        for (const double along : Vector(others.transpose() * own))
          squares.push_back(along * along);
      }
      if (std::ssize(squares) < least || Remainder(squares, least - 1) < kLeastRemainder)
        return true;
    }
  }
  return false;
}

}  // namespace

Decisions JudgeRowSets(const PolicySettings& policy, const Declaration& declaration,
                       const Decisions& whole, Effort effort) {
  Decisions refusals = JudgeFolds(policy, declaration, whole, effort);
  if (refusals.empty() && declaration.rows_at_risk) {
    refusals = Within(JudgePart(policy, declaration, whole, effort, declaration.rows_at_risk()),
                      "among the rows that share a risk set with an event",
                      "Fewer strata put more rows there.");
  }
  if (!refusals.empty() || policy.min_level_rows < 2) return refusals;
  if (declaration.scores && effort == Effort::kThorough &&
      ScoresSingleOut(declaration, policy.min_level_rows)) {
    return {
        {"min_level_rows",
         fmt::format(
             "within the risk sets, some combination of the terms varies in fewer than {} rows, so "
             "the sums would expose those rows' values. Use fewer strata, or drop the term.",
             policy.min_level_rows)}};
  }
  return JudgeClusters(policy, *declaration.rows);
}

}  // namespace cofit
