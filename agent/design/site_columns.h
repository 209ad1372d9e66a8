// A site's table as every study sees it: the file's columns, and those that the site file derives.
#ifndef COFIT_AGENT_DESIGN_SITE_COLUMNS_H_
#define COFIT_AGENT_DESIGN_SITE_COLUMNS_H_

#include <memory>
#include <span>
#include <string>

#include "agent/table/source/column_source.h"
#include "common/site.h"

namespace cofit {

// As OpenSource(). An expression reads the file's columns, so one may replace the column that it
// converts. Unlike a study's derived columns, these are data to the policy and to the other sites.
absl::StatusOr<std::unique_ptr<ColumnSource>> OpenSiteTable(const TableSettings& settings,
                                                            std::span<const std::string> expected);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_SITE_COLUMNS_H_
