#include "common/site.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "common/error.h"
#include "common/files.h"
#include "common/names.h"
#include "common/table_keys.h"

namespace cofit {
namespace {

ObjectiveSettings ReadObjective(TomlTable& table) {
  ObjectiveSettings objective{.where = table.Where()};
  table.Read("quadratic", objective.quadratic);
  table.Read("linear", objective.linear);
  table.Read("constant", objective.constant);
  const size_t size = objective.quadratic.size();
  for (size_t i = 0; i < size; ++i) {
    if (objective.quadratic[i].size() == size) continue;
    table.Fail("quadratic",
               fmt::format("\"quadratic\" must be square, but row {} of {} has length {}. Give it "
                           "a row and a column for each variable.",
                           i + 1, size, objective.quadratic[i].size()));
  }
  if (size > 0 && table.Has("linear") && objective.linear.size() != size) {
    table.Fail("linear", fmt::format("\"linear\" has length {0}, but \"quadratic\" is {1} by {1}. "
                                     "Give both an entry for each variable.",
                                     objective.linear.size(), size));
  }
  return objective;
}

PolicySettings ReadPolicy(TomlTable& table) {
  PolicySettings policy;
  const Range count{[](double least) { return least >= 0; }, "0 or more"};
  table.Read("min_rows", policy.min_rows, count);
  table.Read("min_level_rows", policy.min_level_rows, count);
  table.Read("min_members", policy.min_members, count);
  table.Read("max_terms_per_row", policy.max_terms_per_row,
             Range{[](double ratio) { return ratio > 0; }, "above 0"});
  if (std::vector<std::string> columns; table.ReadDistinct("columns", columns))
    policy.columns = std::move(columns);
  std::string counted = "site";
  if (table.Read("count", counted) && counted != "site" && counted != "pooled") {
    table.Fail("count", fmt::format(R"("count" is {}, but it must be "site" or "pooled".)",
                                    Quoted(counted)));
  }
  policy.pooled = counted == "pooled";
  table.ReadChoiceOfTwo("approve", "ask", "plain", policy.approves_plain);
  table.ReadDistinct("allow", policy.allow);
  const std::vector<std::string> known = {kNeighbourVectors, kKinkRows, kSimilarRows};
  for (const std::string& name : policy.allow) {
    if (std::ranges::count(known, name) > 0) continue;
    table.Fail("allow", fmt::format("\"allow\" has {}, which is unknown.{} The choices are {}.",
                                    Quoted(name), DidYouMean(name, known), ListOf(known)));
  }
  return policy;
}

absl::Status ReadSiteFile(Site& site) {
  ASSIGN_OR_RETURN(TomlValue root, ReadToml(site.path));
  TomlFile file(site.path, std::move(root));
  TomlTable& top = file.top();
  if (top.Has("model") && !top.Has("data") && !top.Has("objective")) {
    return BadInput("{}: this looks like a study file, but a site file or a table belongs here.",
                    site.path);
  }
  top.ReadChecked("name", site.name, CheckName);
  site.table = ReadTableSettings(top, site.path);
  top.Read("constraints", site.constraints);
  top.ReadChecked("listen", site.listen, CheckHostPort);
  if (top.Read("key", site.key)) site.key = Beside(site.path, site.key);
  if (top.Read("ledger", site.ledger)) {
    if (site.ledger.empty()) top.Fail("ledger", "\"ledger\" is empty. Name a file, or remove it.");
    site.ledger = Beside(site.path, site.ledger);
  }
  top.Read("start", site.start);
  ObjectiveSettings objective = ReadObjective(top.Table("objective"));
  if (top.Has("objective")) site.objective = std::move(objective);
  site.policy = ReadPolicy(top.Table("policy"));
  return file.Finish();
}

}  // namespace

absl::StatusOr<Site> ReadSite(const std::string& path) {
  Site site{.path = path, .name = Stem(path)};
  if (absl::EndsWithIgnoreCase(path, ".gz") || absl::EndsWithIgnoreCase(path, ".zst"))
    site.name = Stem(site.name);
  if (absl::EndsWithIgnoreCase(path, ".toml")) {
    RETURN_IF_ERROR(ReadSiteFile(site));
  } else {
    site.table.path = path;
  }
  if (const absl::Status named = CheckName(site.name); !named.ok()) {
    if (path.ends_with('/')) return BadInput("{}: this is a directory. Name a file.", path);
    return BadInput("{}: a site is named after its file, but {}", path, Message(named));
  }
  site.table.site = site.name;
  return site;
}

}  // namespace cofit
