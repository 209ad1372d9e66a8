#include "agent/privacy/consent.h"

#include <fmt/core.h>

#include <algorithm>
#include <sstream>
#include <utility>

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

// One sentence for each run of releases that happen at the same time.
Lines DescribeReleases(const Study& study, std::span<const Release> releases,
                       const std::string& self) {
  Lines sentences;
  for (size_t k = 0; k < releases.size();) {
    const Release& first = releases[k];
    const bool unmasked = first.allowance.unmasked;
    std::string what = first.what;
    while (++k < releases.size() && releases[k].when == first.when &&
           releases[k].allowance.unmasked == unmasked) {
      what += (unmasked ? " and " : ", and of ") + releases[k].what;
    }
    sentences.push_back(
        unmasked
            ? fmt::format("{}, this site shows {}, UNMASKED, to {}. From those they can work "
                          "out its own sums and constraints, and at a small site its rows ({}).",
                          first.when, what, Watchers(study, self), kNeighbourVectors)
            : fmt::format("{}, masked totals of {}.", first.when, what));
  }
  return sentences;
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

Lines DescribeSums(const Study& study, const Declaration& declaration, const std::string& self) {
  Lines items = DescribeReleases(study, declaration.releases, self);
  for (const Risk& risk : declaration.risks)
    items.push_back(fmt::format("{} ({}).", risk.warning, risk.name));
  if (declaration.rows != nullptr && declaration.rows->uses_member)
    items.emplace_back("TOTALS OF THIS SITE ALONE, since the study tells rows apart by `site`.");
  return items;
}

Lines MembersLearn(const Study& study, const Declaration& declaration, const std::string& self) {
  Lines items = {"The result, which also shows where a constraint binds."};
  std::ranges::move(DescribeSums(study, declaration, self), std::back_inserter(items));
  items.emplace_back("Any total to which only this site contributes, as this site's own.");
  items.push_back(OwnShare(study));
  items.emplace_back(
      "If this site fails or refuses: its name and the kind of fault, not why. Whether it does so "
      "can depend on one row.");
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

std::vector<std::string> WhoLearnsWhat(const Study& study, const Declaration& declaration,
                                       const std::string& self) {
  Lines lines;
  if (!declaration.columns.empty())
    AddList("The agent will read these columns:",
            {ListOf(declaration.columns, declaration.columns.size())}, lines);
  AddList("The other members will learn:", MembersLearn(study, declaration, self), lines);
  std::map<Lines, std::string> described;
  for (const Declaration& part : declaration.parts) {
    const Lines items = DescribeSums(study, part, self);
    const auto [first, is_new] = described.emplace(items, part.name);
    AddList(fmt::format("From {}, they will learn:", part.name),
            items.empty() ? Lines{"Nothing more."}
            : is_new      ? items
                     : Lines{fmt::format("The same kinds of total as from {}.", first->second)},
            lines);
  }
  AddList("The coordinator will learn:",
          {"The study file, who is present, when each reaches a barrier, which links are down, and "
           "the kind of each ending. It is sent no row, sum, estimate or error text."},
          lines);
  AddList("An outsider will learn:", {OutsiderLearns(study)}, lines);
  AddList(
      "This check cannot show:",
      {"The other members' private constraints and data, which steer the fit too. The agent "
       "looks at each share before it leaves.",
       "What this study gives away together with others. Repeated studies add up; a `ledger` in "
       "the site file refuses one whose rows differ from an earlier one's by only a few."},
      lines);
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
