// The files of Stata, SPSS and SAS, through ReadStat.
#ifndef COFIT_AGENT_TABLE_BYTES_STATISTICAL_H_
#define COFIT_AGENT_TABLE_BYTES_STATISTICAL_H_

#include "agent/table/bytes/stream.h"

namespace cofit {

enum class Package { kStata, kSpss, kSas, kSasTransport };

// The names, and then a line for each row. What the file marks as missing is an empty cell.
absl::StatusOr<OwnedStream> OpenStatistical(Package package, const TableSettings& settings);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_BYTES_STATISTICAL_H_
