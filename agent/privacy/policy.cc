#include "agent/privacy/policy.h"

#include <algorithm>
#include <utility>

#include "agent/privacy/dominance.h"
#include "common/error.h"

namespace cofit {
namespace {

Decision Allowable(const PolicySettings& policy, const std::string& name,
                   const std::string& reason) {
  return {name, fmt::format("{}, or accept that with allow = [\"{}\"].", reason, name),
          std::ranges::count(policy.allow, name) > 0};
}

void JudgeCells(int64_t least, std::span<const CellCount> cells, Decisions& decisions) {
  std::vector<std::string> rare;
  for (const CellCount& cell : cells) {
    if (cell.rows < least) rare.push_back(fmt::format("{} has {}", cell.name, cell.rows));
  }
  if (rare.empty()) return;
  decisions.push_back(
      {"min_level_rows",
       fmt::format("a level or indicator needs {} rows here, but {}. The sums over so few would "
                   "expose those rows' values. Merge rare levels, drop the term, or leave those "
                   "rows out.",
                   least, ListOf(rare))});
}

void JudgeDominance(int64_t least, const Loss* loss, const Design& design, Effort effort,
                    Decisions& decisions) {
  if (least < 2 || design.rows < kLeastRowsToCompare) return;
  std::vector<std::string> found = DominatedColumns(design, loss, least);
  // A rare cell shows as a dominated column too, and either as a dominated combination.
  const size_t cells = std::ranges::count(decisions, "min_level_rows", &Decision::key);
  std::erase_if(found, [&](const std::string& column) {
    return cells > 0 && std::ranges::any_of(design.cells, [&](const CellCount& cell) {
             const std::string variable = cell.name.substr(0, cell.name.rfind('['));
             return cell.rows < least &&
                    (column.ends_with(" " + cell.name) || column.ends_with(" " + variable));
           });
  });
  if (effort == Effort::kThorough && cells == 0) {
    if (found.empty()) found = SparseProducts(design, least);
    if (found.empty()) found = DominatedCombinations(design, least);
  }
  if (found.empty()) return;
  decisions.push_back(
      {"min_level_rows",
       fmt::format("fewer than {} rows dominate {}, so the sums would expose those rows' values. "
                   "Drop, cap or take the log of what singles them out, or leave those rows out.",
                   least, ListOf(found))});
}

Decisions JudgeRows(const PolicySettings& policy, const Design& design, const Loss* loss,
                    Effort effort) {
  Decisions decisions;
  if (design.rows < policy.min_rows) {
    decisions.push_back(
        {"min_rows", fmt::format("this site asks for {} usable rows, but has {}. The sums over so "
                                 "few would expose them. Add rows, or join with another site's.",
                                 policy.min_rows, design.rows)});
  }
  const double ratio = static_cast<double>(design.terms.size()) / static_cast<double>(design.rows);
  if (ratio > policy.max_terms_per_row) {
    decisions.push_back(
        {"max_terms_per_row",
         fmt::format(
             "this site allows {:g} terms a row, but has {} for {} rows. So many sums would "
             "expose the rows, which could be solved for. Use fewer terms or more rows.",
             policy.max_terms_per_row, design.terms.size(), design.rows)});
  }
  JudgeCells(policy.min_level_rows, design.cells, decisions);
  JudgeDominance(policy.min_level_rows, loss, design, effort, decisions);
  // Most rare gates have shown by now, under the name of their term.
  if (std::ranges::count(decisions, "min_level_rows", &Decision::key) == 0)
    JudgeCells(policy.min_level_rows, design.gates, decisions);
  return decisions;
}

}  // namespace

Decisions ApplyPolicy(const PolicySettings& policy, const Study& study,
                      const Declaration& declaration, Effort effort) {
  Decisions decisions;
  if (declaration.rows != nullptr)
    decisions = JudgeRows(policy, *declaration.rows, declaration.loss, effort);
  if (!study.members.empty() && std::ssize(study.members) < policy.min_members) {
    decisions.push_back(
        {"min_members",
         fmt::format("this site asks for {} members, but the study has {}. Members that take their "
                     "own shares from a total expose the rest; with two, that is this site's "
                     "share. Bring in more members.",
                     policy.min_members, study.members.size())});
  }
  const auto unmasked = [](const Release& release) { return release.allowance.unmasked; };
  if (std::ranges::any_of(declaration.releases, unmasked)) {
    decisions.push_back(Allowable(
        policy, kNeighbourVectors,
        fmt::format("{} on a graph that is not complete would expose this site's own states or "
                    "subgradients to its neighbours, unmasked, and they can give its data away. "
                    "Use topology = \"complete\" or the method newton",
                    Name(study.method.kind))));
  }
  std::ranges::move(DecideRisks(policy, declaration.risks), std::back_inserter(decisions));
  return decisions;
}

Decisions DecideRisks(const PolicySettings& policy, std::span<const Risk> risks) {
  Decisions decisions;
  for (const Risk& risk : risks) decisions.push_back(Allowable(policy, risk.name, risk.reason));
  return decisions;
}

absl::Status Enforce(const Site& site, const Decisions& decisions) {
  std::string list;
  for (const Decision& decision : decisions) {
    if (!decision.allowed) list += fmt::format("\n  {}: {}", decision.key, decision.reason);
  }
  if (list.empty()) return absl::OkStatus();
  return Refused("{}: the policy of site {} refuses this study. [policy] in a site file sets it.{}",
                 site.path, Quoted(site.name), list);
}

std::vector<std::string> RefusingKeys(const Decisions& decisions) {
  std::vector<std::string> keys;
  for (const Decision& decision : decisions) {
    if (!decision.allowed && std::ranges::count(keys, decision.key) == 0)
      keys.push_back(decision.key);
  }
  return keys;
}

}  // namespace cofit
