// The names of a table's columns, as a study and a site file refer to them.
#ifndef COFIT_AGENT_TABLE_SOURCE_COLUMN_NAMES_H_
#define COFIT_AGENT_TABLE_SOURCE_COLUMN_NAMES_H_

#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/site.h"

namespace cofit {

class ColumnNames {
 public:
  // Applies the site's `rename` to the names that the file has. One that then differs from an
  // `expected` name only in case takes its spelling.
  static absl::StatusOr<ColumnNames> Make(std::vector<std::string> written,
                                          const TableSettings& settings,
                                          std::span<const std::string> expected);

  const std::vector<std::string>& all() const { return names_; }

  // Once, or more often.
  bool Has(const std::string& name) const { return !Matches(name).empty(); }

  // The place of the one column called `name`: exactly or, failing that, in another case.
  absl::StatusOr<int> Find(const std::string& name) const;

 private:
  void Set(std::vector<std::string> names);
  std::vector<int> Matches(const std::string& name) const;

  std::string path_;
  std::vector<std::string> names_;
  std::map<std::string, std::vector<int>> by_folded_name_;
  std::set<std::string> exact_only_;  // Folded names that are expected in several spellings.
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_SOURCE_COLUMN_NAMES_H_
