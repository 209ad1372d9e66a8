#include "agent/check/check.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "agent/check/column_summary.h"
#include "agent/check/design_warnings.h"
#include "agent/check/key.h"
#include "agent/check/privacy.h"
#include "agent/check/table_faults.h"
#include "agent/design/site_columns.h"
#include "agent/federation/admission.h"
#include "agent/federation/standing.h"
#include "agent/plan/member.h"
#include "agent/privacy/consent.h"
#include "agent/sets/projection.h"
#include "agent/study/reader.h"
#include "common/error.h"
#include "common/identity/pins.h"
#include "common/protocol/dials.h"
#include "common/rpc/address.h"
#include "common/schedule.h"

namespace cofit {
namespace {

using Terms = std::vector<std::string>;

std::string Count(size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

Section CheckStudy(const absl::StatusOr<Study>& study) {
  Section section{study.ok() && study->federation ? "federation" : "study"};
  if (!section.Passes(study.status())) return section;
  section.facts = ModelLines(*study);
  if (!study->federation) section.facts.push_back("method: " + Name(study->method.kind));
  if (study->federation) section.Passes(CheckFederation(*study));
  if (study->members.empty()) return section;
  section.facts.push_back("members: " + ListOf(study->MemberNames()));
  section.Passes(MakeSchedule(study->network, study->MemberNames()).status());
  return section;
}

Section CheckMembership(const absl::StatusOr<Study>& study, const absl::StatusOr<Site>& site) {
  Section section{"site"};
  if (!section.Passes(site.status())) return section;
  section.facts.push_back("name: " + site->name);
  if (!study.ok() || study->members.empty()) return section;
  const std::vector<std::string> roster = study->MemberNames();
  if (std::ranges::find(roster, site->name) == roster.end()) {
    section.Passes(
        BadInput("{}: {} is not a member of {}.{} The members are {}. Set `name` in a site file.",
                 site->path, Quoted(site->name), study->path, DidYouMean(site->name, roster),
                 ListOf(roster)));
  }
  return section;
}

// A `named` column that is not `typed` may be read as numbers by one study, and as labels by
// another.
void DescribeColumns(const TableSettings& table, const std::vector<std::string>& typed,
                     std::vector<std::string> named, Section& section) {
  for (const std::string& name : typed) std::erase(named, name);
  std::vector<std::string> all = typed;
  all.insert(all.end(), named.begin(), named.end());
  const ColumnSummary summary = SummariseColumns(table, all);
  std::ranges::copy(summary.lines, std::back_inserter(section.facts));
  for (const std::string& name : summary.mixed) {
    if (std::ranges::count(named, name) == 0) continue;
    section.warnings.push_back(fmt::format(
        "column {} has both numbers and other text, so a study that reads it as a number will fail "
        "here. To find the cell, check a study that uses it.",
        Quoted(name)));
  }
}

void DescribeSite(const Study& study, const Site& site, const SiteData& data,
                  const std::vector<std::string>& named, Section& section) {
  const Design& design = data.design;
  section.facts.push_back(fmt::format("{}: {}", site.table.path, Count(design.rows, "usable row")));
  for (const auto& [reason, rows] : design.dropped_by_reason)
    section.facts.push_back(fmt::format("{} dropped: {}", Count(rows, "row"), reason));
  DescribeColumns(site.table, AnalysisOf(study)->Declare(data, true).columns, named, section);
  const auto terms_of = [](const SiteData& model) {
    return fmt::format("{}: {}", Count(model.terms.size(), "term"), ListOf(model.terms, 40));
  };
  if (data.parts.empty()) {
    section.facts.push_back(terms_of(data));
    std::ranges::move(DesignWarnings(design), std::back_inserter(section.warnings));
  }
  for (size_t k = 0; k < data.parts.size(); ++k) {
    const SiteData& part = data.parts[k];
    const std::string& name = study.analyses[k].name;
    if (study.analyses[k].kind != AnalysisKind::kModel) continue;
    section.facts.push_back(fmt::format("{}: {}, {}, {}", name, Count(part.design.rows, "row"),
                                        Count(part.constraints.sources.size(), "constraint"),
                                        terms_of(part)));
    for (const std::string& warning : DesignWarnings(part.design))
      section.warnings.push_back(fmt::format("{}: {}", name, warning));
  }
}

// Leaves `terms` and `loaded` empty if a fault hides them.
Section CheckSiteData(Study study, Site site, const ProblemMaker& make, Terms& terms,
                      SiteData& loaded) {
  Section section{study.model.is_regression() ? "table" : "objective"};
  // A study of several analyses has no section of its own for these.
  const bool several = !study.analyses.empty();
  if (!several) {
    study.model.constraints.clear();
    site.constraints.clear();
    site.start.clear();
  }
  absl::StatusOr<SiteData> data = LoadSiteData(study, site, {.make = make, .for_ledger = true});
  if (data.ok()) {
    terms = data->terms;
    loaded = *std::move(data);
    if (loaded.design.rows > 0) DescribeSite(study, site, loaded, {}, section);
    return section;
  }
  terms = study.model.variables;
  if (study.model.is_regression() && !several && !site.table.path.empty()) {
    TableFaults found = FindTableFaults(study.model, site.table);
    terms = std::move(found.terms);
    section.faults = std::move(found.faults);
  }
  if (section.faults.empty() || site.objective) section.Passes(data.status());
  return section;
}

Section CheckConstraints(const Study& study, const Site& site, const Terms& terms) {
  Section section{"constraints"};
  std::vector<Located> sound;
  for (const std::vector<Located>* lines : {&study.model.constraints, &site.constraints}) {
    for (const Located& line : *lines) {
      if (section.Passes(ParseConstraints({&line, 1}, terms).status())) sound.push_back(line);
    }
  }
  absl::StatusOr<Constraints> constraints = ParseConstraints(sound, terms);
  if (section.Passes(constraints.status()) && section.Passes(MakeSet(*constraints).status()) &&
      !sound.empty()) {
    Vector start;
    section.Passes(AnalysisOf(study)->Restate(*constraints, start));
  }
  section.facts.push_back(fmt::format("{} public, {} private", study.model.constraints.size(),
                                      site.constraints.size()));
  section.Passes(CheckStart(site, terms));
  return section;
}

// Whether the table has what the dictionary says. No study is judged.
Section CheckDictionary(const Study& federation, const Site& site) {
  Section section{"table"};
  if (site.table.path.empty()) return section;
  const std::vector<std::string>& columns = federation.federation->columns;
  const absl::StatusOr<std::unique_ptr<ColumnSource>> source = OpenSiteTable(site.table, columns);
  if (!section.Passes(source.status())) return section;
  for (const std::string& column : columns)
    section.Passes((*source)->names().Find(column).status());
  const Study study = StudyOfDictionary(federation);
  const absl::StatusOr<SiteData> data = LoadSiteData(study, site);
  if (section.faults.empty() && section.Passes(data.status()))
    DescribeSite(study, site, *data, columns, section);
  return section;
}

absl::StatusOr<Study> ReadWithoutPins(const std::string& path) {
  return IsFederationFile(path) ? ReadFederation(path) : ReadStudy(path);
}

}  // namespace

std::vector<Section> CheckSite(const std::string& study_path, const std::string& site_path,
                               const ProblemMaker& make) {
  absl::StatusOr<Study> study = ReadWithoutPins(study_path);
  const absl::StatusOr<Site> site = ReadSite(site_path);
  std::vector<Section> sections = {CheckStudy(study), CheckMembership(study, site)};
  if (!study.ok() || !site.ok()) return sections;
  if (!study->members.empty()) sections.push_back(CheckKey(*study, *site));
  if (study->federation) {
    sections.push_back(CheckDictionary(*study, *site));
    sections.push_back({"policy", PolicyFacts(*site, /*standing=*/true)});
    sections.push_back({"to compare by phone", WhatToCompare(*study)});
    return sections;
  }
  Terms terms;
  SiteData data;
  sections.push_back(CheckSiteData(*study, *site, make, terms, data));
  if (!terms.empty()) sections.push_back(CheckConstraints(*study, *site, terms));
  std::ranges::move(CheckPrivacy(*study, *site, data), std::back_inserter(sections));
  return sections;
}

std::vector<Section> CheckStudyAlone(const std::string& study_path) {
  const absl::StatusOr<Study> study = ReadWithoutPins(study_path);
  if (!study.ok()) return {CheckStudy(study)};
  Section keys{"keys"};
  const absl::StatusOr<Study> pinned = ReadStudyOrFederation(study_path);
  if (keys.Passes(pinned.status())) {
    keys.facts = WhatToCompare(*pinned);
    if (Reachable(*pinned, pinned->coordinator)) keys.Passes(CheckAddresses(*pinned));
  }
  return {CheckStudy(study), keys};
}

std::string Summary(std::vector<Section> sections) {
  std::stable_partition(sections.begin(), sections.end(),
                        [](const Section& one) { return !one.faults.empty(); });
  std::string text;
  for (const Section& section : sections) {
    const std::string verdict =
        section.faults.empty()
            ? "ok"
            : Count(section.faults.size(), section.refuses ? "refusal" : "fault");
    text += fmt::format(
        "{}: {}{}\n", section.title, section.judged ? verdict : "who learns what",
        section.warnings.empty() ? "" : ", " + Count(section.warnings.size(), "warning"));
    for (const std::string& fact : section.facts) text += "  " + fact + "\n";
  }
  return text;
}

absl::Status Verdict(const std::vector<Section>& sections) {
  std::string list;
  size_t count = 0;
  bool mistaken = false;
  for (const Section& section : sections) {
    mistaken |= !section.refuses && !section.faults.empty();
    for (const std::string& fault : section.faults)
      list += fmt::format("\n{:3}. {}", ++count, fault);
  }
  if (mistaken) return BadInput("{} to mend:{}", Count(count, "fault"), list);
  if (count == 0) return absl::OkStatus();
  return Refused("this site's policy refuses the study. [policy] in a site file sets it.{}", list);
}

}  // namespace cofit
