#include "agent/privacy/policy.h"

#include <algorithm>
#include <utility>

#include "absl/strings/strip.h"
#include "agent/privacy/row_sets.h"
#include "agent/privacy/whole_study.h"
#include "agent/table/source/spelling.h"
#include "common/error.h"

namespace cofit {

namespace {

void Append(Decisions more, Decisions& decisions) {
  std::ranges::move(more, std::back_inserter(decisions));
}

Decisions JudgeCells(const PolicySettings& policy, const Cells& cells) {
  std::vector<int64_t> rows(cells.names.size());
  for (const int cell : cells.of_row) ++rows[cell];
  std::vector<std::string> rare;
  for (size_t k = 0; k < rows.size(); ++k) {
    if (rows[k] > 0 && rows[k] < policy.min_level_rows)
      rare.push_back(fmt::format("{} has {}", cells.names[k], rows[k]));
  }
  if (rare.empty()) return {};
  return {{"min_level_rows", fmt::format("a count needs {} rows here, or none, but {}. {}",
                                         policy.min_level_rows, ListOf(rare), cells.advice)}};
}

}  // namespace

Decisions JudgeSums(PolicySettings policy, const Declaration& declaration, Effort effort) {
  policy.pooled &= !declaration.by_site;
  Decisions decisions;
  const auto passed = [&] { return RefusingKeys(decisions).empty(); };
  if (declaration.rows != nullptr && declaration.rows->rows > 0) {
    decisions = JudgeRows(policy, declaration, effort);
    if (passed()) Append(JudgeRowSets(policy, declaration, decisions, effort), decisions);
    if (passed()) Append(JudgeCells(policy, declaration.cells), decisions);
    if (passed() && declaration.rules) Append(declaration.rules(policy), decisions);
  }
  for (Decision& decision : decisions) {
    if (declaration.by_site)
      decision.reason = std::string(absl::StripSuffix(decision.reason, kPoolingHint));
  }
  // What is wrong with an analysis's own rows would be so with each of its columns too.
  if (!passed()) return decisions;
  for (int k = 0; k < declaration.parts.size(); ++k) {
    const Declaration& part = declaration.parts[k];
    Decisions own = JudgeSums(policy, part, effort);
    for (const Risk& risk : part.risks) own.push_back(Allowable(policy, risk.name, risk.reason));
    for (Decision& decision : own) {
      decision.part = k;
      if (!decision.pooled) decision.reason = fmt::format("in {}, {}", part.name, decision.reason);
    }
    Append(std::move(own), decisions);
  }
  return decisions;
}

Decision Allowable(const PolicySettings& policy, const std::string& name,
                   const std::string& reason) {
  return {name, fmt::format("{}, or accept that with allow = [\"{}\"].", reason, name),
          policy.Allows(name)};
}

Decisions JudgeColumns(const PolicySettings& policy, const Declaration& declaration) {
  if (!policy.columns) return {};
  std::vector<std::string> others;
  for (const std::string& column : declaration.columns) {
    const auto offers = [&](const std::string& name) { return Folded(name) == Folded(column); };
    if (std::ranges::none_of(*policy.columns, offers)) others.push_back(Quoted(column));
  }
  if (others.empty()) return {};
  return {
      {"columns", fmt::format("the study uses {}, which this site does not offer. Take that out "
                              "of the study, or add it to `columns`.",
                              ListOf(others))}};
}

Decisions ApplyPolicy(const PolicySettings& policy, const Study& study,
                      const Declaration& declaration, Effort effort) {
  // Whether the rows of a column that is not offered would pass is not for others to find out.
  Decisions decisions = JudgeColumns(policy, declaration);
  if (decisions.empty()) decisions = JudgeSums(policy, declaration, effort);
  if (!declaration.parts.empty() && RefusingKeys(decisions).empty())
    Append(JudgeWholeStudy(policy, declaration, decisions, effort), decisions);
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
  for (const Risk& risk : declaration.risks)
    decisions.push_back(Allowable(policy, risk.name, risk.reason));
  return decisions;
}

absl::Status Enforce(const Site& site, const Decisions& decisions) {
  std::string list;
  for (const Decision& decision : decisions) {
    if (decision.refuses()) list += fmt::format("\n  {}: {}", decision.key, decision.reason);
  }
  if (list.empty()) return absl::OkStatus();
  return Refused("{}: the policy of site {} refuses this study. [policy] in a site file sets it.{}",
                 site.path, Quoted(site.name), list);
}

std::vector<std::string> RefusingKeys(const Decisions& decisions) {
  std::vector<std::string> keys;
  for (const Decision& decision : decisions) {
    if (decision.refuses() && std::ranges::count(keys, decision.key) == 0)
      keys.push_back(decision.key);
  }
  return keys;
}

}  // namespace cofit
