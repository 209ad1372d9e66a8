// Delimited text, such as CSV, as a source of columns.
#ifndef COFIT_AGENT_TABLE_TEXT_DELIMITED_H_
#define COFIT_AGENT_TABLE_TEXT_DELIMITED_H_

#include <memory>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "agent/table/bytes/stream.h"
#include "agent/table/source/column_source.h"
#include "common/site.h"

namespace cofit {

absl::StatusOr<std::unique_ptr<ColumnSource>> OpenDelimited(OwnedStream bytes,
                                                            const TableSettings& settings,
                                                            std::span<const std::string> expected);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_DELIMITED_H_
