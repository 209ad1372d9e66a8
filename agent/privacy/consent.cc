#include "agent/privacy/consent.h"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>
#include <utility>

#include "agent/model/loss.h"
#include "agent/privacy/policy.h"
#include "common/identity/identity.h"
#include "common/schedule.h"

namespace cofit {
namespace {

using Lines = std::vector<std::string>;

constexpr size_t kWidth = 92;

void AddList(const std::string& heading, const Lines& items, Lines& lines) {
  lines.push_back(heading);
  for (const std::string& item : items) {
    lines.emplace_back("  -");
    std::istringstream words(item);
    for (std::string word; words >> word; lines.back() += " " + word) {
      if (lines.back().size() + word.size() >= kWidth) lines.emplace_back("   ");
    }
  }
}

// Those that see this member's vector in some graph that is not complete.
std::string Watchers(const Study& study, const std::string& self) {
  const Lines roster = study.MemberNames();
  const int place = static_cast<int>(std::ranges::find(roster, self) - roster.begin());
  if (place == roster.size()) return "its neighbours";
  const absl::StatusOr<Schedule> schedule = MakeSchedule(study.network, roster);
  if (!schedule.ok()) return "its neighbours";
  Lines names;
  for (const int j : schedule->Union().Neighbours(place)) {
    const auto shows = [&](const Graph& g) { return !g.complete() && g.HasEdge(place, j); };
    if (std::ranges::any_of(schedule->graphs(), shows)) names.push_back(roster[j]);
  }
  return names.empty() ? "its neighbours" : "its neighbours (" + ListOf(names) + ")";
}

std::string EachIteration(const Study& study, const std::string& self) {
  const MethodKind method = study.method.kind;
  if (method == MethodKind::kNewton) {
    return "In each step of newton, masked totals of the objective, its slope and its curvature. "
           "The constraints of all sites are mixed into those.";
  }
  const char* vector = method == MethodKind::kSubgradientAveraging ? "estimate and subgradient"
                       : method == MethodKind::kDualAveraging      ? "running sum of subgradients"
                                                                   : "estimate";
  if (!ShowsNeighbourVectors(study)) {
    return fmt::format("In each iteration of {}, the masked total of every site's {}.",
                       Name(method), vector);
  }
  return fmt::format(
      "In each iteration of {}, this site shows its own {}, UNMASKED, to {}. From those they can "
      "work out its own sums and constraints, and at a small site its rows ({}).",
      Name(method), vector, Watchers(study, self), kNeighbourVectors);
}

std::string OwnShare(const Study& study) {
  const size_t members = study.members.size();
  if (members == 0) return "With only two members, each total would give the other's share away.";
  if (members == 1) return "This site is the only member, so each total is its own share.";
  if (members == 2) {
    return "THIS SITE'S OWN SHARE of each total: with two members, the other subtracts its own.";
  }
  return fmt::format("This site's own share of a total, but only if {} others collude.",
                     members == 3 ? "both" : fmt::format("all {}", members - 1));
}

Lines MembersLearn(const Study& study, const std::string& self) {
  const ModelSettings& model = study.model;
  Lines items = {"The result, which also shows where a constraint binds."};
  items.emplace_back(
      model.is_regression()
          ? "Masked totals over all sites: the number of rows, how many sites have each level or "
            "any constraint, and sums and cross-products of the terms and the response. A total "
            "to which only this site's rows contribute is this site's own."
          : "Masked totals over all sites of their objectives' values and curvatures.");
  if (model.loss == LossKind::kPoisson && study.method.kind == MethodKind::kNewton) {
    items.emplace_back("For a rough first fit, masked totals of those cross-products reweighted.");
  } else if (model.is_regression() && Loss{.kind = model.loss}.is_robust()) {
    items.emplace_back(
        "For a rough first fit, masked totals of those cross-products reweighted, and of measures "
        "of the residuals' spread.");
  }
  items.push_back(EachIteration(study, self));
  items.push_back(fmt::format(
      "For the result, masked totals of the sites' last estimates, {}and how far the sites are "
      "from each other and from their constraints.",
      model.is_regression() ? "measures of fit, the sums behind standard errors, " : ""));
  if (study.method.trace) {
    items.emplace_back(
        "For the trace, at every iteration: the mean estimate, the objective, and how far the "
        "sites are from each other and from their constraints.");
  }
  if (HasKink(model)) {
    items.push_back(fmt::format(
        "SINGLE ROWS that lie at a bend of the {} loss or cross it, even through the masks ({}).",
        Name(model.loss), kKinkRows));
  } else if (model.smoothing) {
    items.push_back(fmt::format(
        "Single rows near the kink, if the bandwidth {:g} is under a quarter of the automatic one "
        "({}).",
        *model.smoothing, kKinkRows));
  }
  items.push_back(OwnShare(study));
  items.emplace_back("If this site fails or refuses: its name and the kind of fault, not why.");
  return items;
}

std::string OutsiderLearns(const Study& study) {
  if (study.coordinator.certificate.empty()) {
    return "The study has no certificates, so it is NOT SECURED and runs only on this machine. "
           "Any program here can pose as a member, and learn what members do.";
  }
  return "Which machines talk, when and how much, and so roughly the number of terms and rounds. "
         "Every link is encrypted, and open only to the keys below.";
}

}  // namespace

std::vector<std::string> WhoLearnsWhat(const Study& study, const std::string& self) {
  Lines lines;
  AddList("The other members will learn:", MembersLearn(study, self), lines);
  AddList("The coordinator will learn:",
          {"The study file, who is present, when each reaches a barrier, which links are down, and "
           "the kind of each ending. It is sent no row, sum, estimate or error text."},
          lines);
  AddList("An outsider will learn:", {OutsiderLearns(study)}, lines);
  lines.emplace_back("No noise is added: this is not differential privacy.");
  lines.emplace_back(
      "The agent logs what it sends in DIR/audit.jsonl; without --out DIR, nowhere.");
  lines.emplace_back("Compare with the others by phone:");
  for (const std::string& line : WhatToCompare(study)) lines.push_back("  " + line);
  return lines;
}

std::vector<std::string> WhatToCompare(const Study& study) {
  Lines lines = {"study digest: " + Digest(study)};
  const auto add = [&](const std::string& name, const Endpoint& party) {
    if (party.public_key.empty()) return;
    lines.push_back(fmt::format("fingerprint of {}: {}", name, Fingerprint(party.public_key)));
  };
  add("the coordinator", study.coordinator);
  for (const Endpoint& member : study.members) add(member.name, member);
  return lines;
}

}  // namespace cofit
