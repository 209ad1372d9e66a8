#ifndef COFIT_AGENT_TABLE_FORMATS_H_
#define COFIT_AGENT_TABLE_FORMATS_H_

#include <memory>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "agent/table/source/column_source.h"
#include "common/site.h"

namespace cofit {

// Opens a site's table in its format. `expected` are the names that the caller will look for, if
// it knows them: they tell a header from a title.
absl::StatusOr<std::unique_ptr<ColumnSource>> OpenSource(const TableSettings& settings,
                                                         std::span<const std::string> expected);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_FORMATS_H_
