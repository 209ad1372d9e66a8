#include "agent/privacy/consent.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_split.h"
#include "common/identity/identity.h"
#include "common/schedule.h"

namespace cofit {
namespace {

using Lines = std::vector<std::string>;

void AddList(const std::string& heading, const Lines& items, Lines& lines) {
  lines.push_back(heading);
  for (const std::string& item : items) {
    const Lines wrapped = absl::StrSplit(Wrapped(item, "  - ", "    "), '\n', absl::SkipEmpty());
    lines.insert(lines.end(), wrapped.begin(), wrapped.end());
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
         "Every link is encrypted, and open only to the pinned keys.";
}

}  // namespace

std::vector<ConsentList> ConsentLists(const Study& study, const Declaration& declaration,
                                      const std::string& self) {
  std::vector<ConsentList> lists;
  if (!declaration.columns.empty())
    lists.push_back({"The agent will read these columns:",
                     {ListOf(declaration.columns, declaration.columns.size())}});
  if (study.proposed())
    lists.push_back(
        {"The analyst will learn:",
         {"The result, which is the same at every site, and who has agreed, rejected or failed. No "
          "part of the result is about this site alone, unless it says so below."}});
  lists.push_back({"The other members will learn:", MembersLearn(study, declaration, self)});
  std::map<Lines, std::string> described;
  for (const Declaration& part : declaration.parts) {
    const Lines items = DescribeSums(study, part, self);
    const auto [first, is_new] = described.emplace(items, part.name);
    lists.push_back(
        {fmt::format("From {}, they will learn:", part.name),
         items.empty() ? Lines{"Nothing more."}
         : is_new      ? items
                       : Lines{fmt::format("The same kinds of total as from {}.", first->second)}});
  }
  lists.push_back(
      {"The coordinator will learn:",
       {fmt::format("{}, who is present, when each reaches a barrier, which links are down, and "
                    "the kind of each ending. It is sent no row, sum, estimate or error text.",
                    study.proposed() ? "The study's digest and topology" : "The study file")}});
  if (!study.relay.address.empty())
    lists.push_back({"The relay will learn:",
                     {"Which parties talk through it, when and how much. It cannot read or change "
                      "what they say."}});
  lists.push_back({"An outsider will learn:", {OutsiderLearns(study)}});
  return lists;
}

std::vector<std::string> WhoLearnsWhat(const Study& study, const Declaration& declaration,
                                       const std::string& self) {
  Lines lines;
  for (const auto& [heading, items] : ConsentLists(study, declaration, self))
    AddList(heading, items, lines);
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
  Lines lines = {(study.federation ? "federation digest: " : "study digest: ") + Digest(study)};
  const auto add = [&](const std::string& name, const Endpoint& party) {
    if (party.public_key.empty()) return;
    lines.push_back(fmt::format("fingerprint of {}: {}", name, Fingerprint(party.public_key)));
  };
  add("the coordinator", study.coordinator);
  for (const Endpoint& member : study.members) add(member.name, member);
  add("the relay", study.relay);
  if (!study.federation) return lines;
  for (const Endpoint& analyst : study.federation->analysts)
    add("analyst " + analyst.name, analyst);
  return lines;
}

}  // namespace cofit
