#include "cli/local_study.h"

#include <map>
#include <set>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "agent/design/levels.h"
#include "agent/family/losses.h"
#include "agent/plan/part.h"
#include "agent/study/reader.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

// Sets `setting` from the flag, if that was given.
template <typename T>
absl::Status FromFlag(const Arguments& arguments, const std::string& flag,
                      absl::StatusOr<T> (*parse)(std::string_view), T& setting) {
  if (!arguments.Has(flag)) return absl::OkStatus();
  const absl::StatusOr<T> value = parse(arguments.Get(flag));
  if (!value.ok()) return BadInput("--{}: {}", flag, Message(value.status()));
  setting = *value;
  return absl::OkStatus();
}

absl::StatusOr<std::optional<int64_t>> ParseCount(std::string_view text) {
  int64_t count = 0;
  if (absl::SimpleAtoi(std::string(text), &count) && count > 0) return std::optional(count);
  return BadInput("{} is not a whole number above 0.", Quoted(text));
}

absl::StatusOr<Study> StudyFromArguments(const Arguments& arguments) {
  Study study;
  if (arguments.Has("formula")) {
    study.name = "fit";
    study.model.formula = {arguments.Get("formula"), "--formula"};
    const absl::Status chosen = ChooseLoss(arguments.Get("loss", study.model.loss), study.model);
    if (!chosen.ok()) return BadInput("--loss: {}", Message(chosen));
  } else if (arguments.Has("loss")) {
    return BadInput("--loss goes with --formula. In a study file, set `loss` under [model].");
  } else if (!absl::EndsWithIgnoreCase(arguments.operands[0], ".toml")) {
    return BadInput(
        "{} is not a study file (.toml). Name the study first, or give the model with --formula.",
        arguments.operands[0]);
  } else {
    ASSIGN_OR_RETURN(study, ReadStudy(arguments.operands[0]));
  }
  MethodKind method = study.method.kind;
  RETURN_IF_ERROR(FromFlag(arguments, "method", ParseMethod, method));
  // The keys of [method], `iterations` among them, were chosen for the study's own method.
  if (method != study.method.kind) study.method = {.kind = method};
  study.method.trace |= arguments.Has("trace");
  RETURN_IF_ERROR(FromFlag(arguments, "iterations", ParseCount, study.method.iterations));
  RETURN_IF_ERROR(FromFlag(arguments, "topology", ParseTopology, study.network.topology));
  if (study.network.topology != Topology::kSchedule) study.network.schedule.clear();
  return study;
}

// Puts the sites in the roster's order, or makes the roster from them if the study has none.
absl::Status MatchRoster(LocalStudy& local) {
  Study& study = local.study;
  const std::vector<std::string> roster = study.MemberNames();
  const std::set<std::string> listed(roster.begin(), roster.end());
  std::map<std::string, Site> by_name;
  for (const Site& site : local.sites) {
    const auto [earlier, is_new] = by_name.emplace(site.name, site);
    if (!is_new) {
      return BadInput("{} and {} are both the site {}. Give each site once, and a name of its own.",
                      earlier->second.path, site.path, Quoted(site.name));
    }
    if (roster.empty()) {
      study.members.push_back({site.name});
    } else if (!listed.contains(site.name)) {
      return BadInput("{}: {} is not a member of {}.{} The members are {}.", site.path,
                      Quoted(site.name), study.path, DidYouMean(site.name, roster), ListOf(roster));
    }
  }
  study.model.sites = study.MemberNames();
  local.sites.clear();
  for (const Endpoint& member : study.members) {
    if (!by_name.contains(member.name)) {
      return BadInput("{}: no site was given for the member {}. Add its file to the command.",
                      study.path, Quoted(member.name));
    }
    local.sites.push_back(std::move(by_name[member.name]));
  }
  return absl::OkStatus();
}

// Each analysis gets the levels that its own rows have. Gives all of them.
absl::StatusOr<FoundLevels> FindLevelsOfEach(Study& study, std::span<const TableSettings> tables) {
  FoundLevels all;
  for (AnalysisSettings& analysis : study.analyses) {
    if (!analysis.models.empty()) continue;
    // What is found for one of its designs is declared for the next.
    for (size_t k = 0;; ++k) {
      ASSIGN_OR_RETURN(const std::vector<Reading> readings, MakePart(study, analysis)->Readings());
      if (k == readings.size()) break;
      const absl::StatusOr<FoundLevels> found = FindLevels(readings[k].model, tables);
      RETURN_IF_ERROR(InAnalysis(analysis.name, found.status()));
      for (const auto& [column, labels] : found->levels) {
        analysis.model.levels[column] = labels;
        if (labels.size() > all.levels[column].size()) all.levels[column] = labels;
      }
      all.unused.insert(all.unused.end(), found->unused.begin(), found->unused.end());
    }
  }
  for (const auto& [column, labels] : all.levels) {
    for (const std::string& label : labels) std::erase(all.unused, label);
  }
  return all;
}

absl::Status AddFoundLevels(LocalStudy& local) {
  ModelSettings& model = local.study.model;
  const bool several = !local.study.analyses.empty();
  if (!model.is_regression()) return absl::OkStatus();
  std::vector<TableSettings> tables;
  for (const Site& site : local.sites) tables.push_back(site.table);
  ASSIGN_OR_RETURN(FoundLevels found,
                   several ? FindLevelsOfEach(local.study, tables) : FindLevels(model, tables));
  std::string lines;
  for (const auto& [column, labels] : found.levels)
    lines += fmt::format("\n{}", LevelsLine(column, labels));
  if (!found.levels.empty()) {
    Log(LogLevel::kWarning,
        "levels were taken from the tables; the first of each is the reference. Agents need them "
        "in the study, under [{}]:{}",
        several ? "data" : "model", lines);
  }
  if (!found.unused.empty()) {
    Log(LogLevel::kWarning,
        "some labels are only in dropped rows, and are no levels: {}. With the levels in the "
        "study, list them under `missing` in the site files.",
        ListOf(found.unused));
  }
  for (Site& site : local.sites) site.table.unused_labels = found.unused;
  if (!several) model.levels.merge(found.levels);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<LocalStudy> ReadLocalStudy(const Arguments& arguments) {
  LocalStudy local;
  ASSIGN_OR_RETURN(local.study, StudyFromArguments(arguments));
  const auto paths = std::span(arguments.operands).subspan(!arguments.Has("formula"));
  if (paths.size() > kMostMembers) {
    return BadInput("{} sites were given, but a study may have {}. Join some of the tables.",
                    paths.size(), kMostMembers);
  }
  for (const std::string& path : paths) {
    ASSIGN_OR_RETURN(Site site, ReadSite(path));
    local.sites.push_back(std::move(site));
  }
  if (local.sites.empty())
    return BadInput("no site was given. After the study, name each site's file or table.");
  RETURN_IF_ERROR(MatchRoster(local));
  RETURN_IF_ERROR(AddFoundLevels(local));
  return local;
}

}  // namespace cofit
