// Excel's .xlsx files.
#ifndef COFIT_AGENT_TABLE_BYTES_WORKBOOK_H_
#define COFIT_AGENT_TABLE_BYTES_WORKBOOK_H_

#include <memory>
#include <string>
#include <vector>

#include "agent/table/bytes/stream.h"

namespace cofit {

// All of a workbook but its cells.
struct Workbook {
  struct Sheet {
    std::string name, entry;
    bool hidden = false;
  };

  std::vector<Sheet> sheets;
  std::vector<std::string> strings;
  std::vector<bool> style_is_date;
  bool from_1904 = false;
};

absl::StatusOr<std::shared_ptr<const Workbook>> OpenWorkbook(const TableSettings& settings);

// A line for each row, the empty ones too. A formula gives the value that was saved with it.
OwnedStream OpenSheet(std::shared_ptr<const Workbook> workbook, size_t sheet,
                      const TableSettings& settings);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_BYTES_WORKBOOK_H_
