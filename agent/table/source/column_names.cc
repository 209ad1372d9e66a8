#include "agent/table/source/column_names.h"

#include <utility>

#include "agent/table/source/spelling.h"
#include "common/error.h"
#include "common/log.h"
#include "common/text.h"

namespace cofit {

absl::StatusOr<ColumnNames> ColumnNames::Make(std::vector<std::string> written,
                                              const TableSettings& settings,
                                              std::span<const std::string> expected) {
  ColumnNames names;
  names.path_ = settings.path;
  names.Set(written);
  for (const auto& [from, to] : settings.rename) {
    ASSIGN_OR_RETURN(const int column, names.Find(from));
    written[column] = to;
  }
  names.Set(std::move(written));

  // A model may use both x and X, and then neither may stand in for the other.
  std::map<std::string, std::set<std::string>> spellings;
  for (const std::string& name : expected) spellings[Folded(name)].insert(name);
  for (const auto& [folded, wanted] : spellings) {
    const auto found = names.by_folded_name_.find(folded);
    if (found == names.by_folded_name_.end()) continue;
    if (wanted.size() > 1) {
      names.exact_only_.insert(folded);
    } else if (found->second.size() == 1) {
      names.names_[found->second.front()] = *wanted.begin();
    }
  }
  return names;
}

void ColumnNames::Set(std::vector<std::string> names) {
  names_ = std::move(names);
  by_folded_name_.clear();
  for (int i = 0; i < names_.size(); ++i) by_folded_name_[Folded(names_[i])].push_back(i);
}

std::vector<int> ColumnNames::Matches(const std::string& name) const {
  const auto alike = by_folded_name_.find(Folded(name));
  if (alike == by_folded_name_.end()) return {};
  std::vector<int> exact = alike->second;
  std::erase_if(exact, [&](int column) { return names_[column] != name; });
  return exact.empty() && !exact_only_.contains(alike->first) ? alike->second : exact;
}

absl::StatusOr<int> ColumnNames::Find(const std::string& name) const {
  const std::vector<int> matches = Matches(name);
  if (matches.size() == 1) return matches.front();
  if (matches.size() > 1) {
    return BadInput("{}: two columns are called {}. Give each its own name.", path_, Quoted(name));
  }
  std::vector<std::string> quoted;
  for (const std::string& known : names_) quoted.push_back(Quoted(known));
  // In a table that lacks its header, these are the first row's cells.
  const std::string known = ShownCell(ListOf(quoted));
  return BadInput(
      "{}: there is no column {}.{} The columns are: {}. Correct the name, or set `rename` in a "
      "site file. If these are not the table's names, set `header` (it has none), `skip` (lines "
      "above them), `delimiter` or `encoding`.",
      path_, Quoted(name), DidYouMean(name, names_), known);
}

}  // namespace cofit
