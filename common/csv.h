// Writing CSV that people open in a spreadsheet.
#ifndef COFIT_COMMON_CSV_H_
#define COFIT_COMMON_CSV_H_

#include <string>
#include <string_view>

namespace cofit {

// The text as one cell, quoted where needed. Text that a spreadsheet would run as a formula gets
// an apostrophe in front; a plain number such as -1.5 is left as it is.
std::string CsvCell(std::string_view text);

}  // namespace cofit

#endif  // COFIT_COMMON_CSV_H_
