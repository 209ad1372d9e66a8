// Tables that do not come straight from their files.
#ifndef COFIT_AGENT_TABLE_PROVIDERS_H_
#define COFIT_AGENT_TABLE_PROVIDERS_H_

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "agent/table/source/column_source.h"
#include "common/site.h"

namespace cofit {

// Stands in for OpenSource(). Any thread may call it.
class TableProvider {
 public:
  virtual ~TableProvider() = default;
  virtual absl::StatusOr<std::unique_ptr<ColumnSource>> Open(
      const TableSettings& settings, std::span<const std::string> expected) = 0;
};

// Keeps the columns that have been read, until the file or the settings' stamp changes. The
// settings must have `trusted_names`, so that the header is the same for every study.
std::shared_ptr<TableProvider> KeptTable();

// A header alone.
std::shared_ptr<TableProvider> TableOfNoRows(std::vector<std::string> columns);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_PROVIDERS_H_
