#include "cli/deploy/site_file.h"

#include <map>
#include <vector>

#include "absl/strings/str_join.h"
#include "common/error.h"
#include "common/toml.h"

namespace cofit {
namespace {

// With its key, if it has one.
std::string Inline(const TomlValue& value, bool keyed) {
  using Kind = TomlValue::Kind;
  const std::string key = keyed ? TomlString(value.key) + " = " : "";
  if (value.kind == Kind::kText) return key + TomlString(value.text);
  if (value.kind != Kind::kList && value.kind != Kind::kTable) return key + value.text;
  const bool table = value.kind == Kind::kTable;
  std::vector<std::string> items;
  for (const TomlValue& item : value.items) items.push_back(Inline(item, table));
  return key + (table ? "{" : "[") + absl::StrJoin(items, ", ") + (table ? "}" : "]");
}

}  // namespace

absl::StatusOr<std::string> MovedSiteFile(const Site& site, const SitePlaces& places) {
  const std::map<std::string, std::string> replaced = {{"name", site.name},
                                                       {"data", places.data},
                                                       {"key", places.key},
                                                       {"listen", places.listen},
                                                       {"ledger", places.ledger}};
  std::string text;
  for (const auto& [key, value] : replaced) {
    if (!value.empty()) text += fmt::format("{} = {}\n", key, TomlString(value));
  }
  if (site.path == site.table.path) return text;
  ASSIGN_OR_RETURN(const TomlValue root, ReadToml(site.path));
  for (const TomlValue& item : root.items) {
    if (!replaced.contains(item.key)) text += Inline(item, /*keyed=*/true) + "\n";
  }
  return text;
}

}  // namespace cofit
