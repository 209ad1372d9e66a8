// What counts as the same text in a cell or in a column's name.
#ifndef COFIT_AGENT_TABLE_SOURCE_SPELLING_H_
#define COFIT_AGENT_TABLE_SOURCE_SPELLING_H_

#include <string>
#include <string_view>

namespace cofit {

// Between the code and the label of a cell that has both, in text that was made from a typed
// format.
inline constexpr char kLabelMark = '\x1F';
// The same in a message.
inline constexpr std::string_view kLabelledWords = ", labelled ";

// Stands for a workbook's formula that has no saved value.
inline constexpr std::string_view kNotCalculated = "#NOT-CALCULATED";

// `cell` without the spaces, tabs and line breaks around it.
std::string_view TrimBlanks(std::string_view cell);

// The same, and quick where there are none.
inline std::string_view Trim(std::string_view cell) {
  const auto visible = [](char c) { return static_cast<signed char>(c) > ' '; };
  return cell.empty() || (visible(cell.front()) && visible(cell.back())) ? cell : TrimBlanks(cell);
}

// `text` without padding, with one space for each run of spaces and line breaks inside it, and with
// one spelling for each accented letter of Latin-1.
std::string Tidy(std::string_view text);

// What is left of a name when case and spacing are ignored.
std::string Folded(std::string_view name);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_SOURCE_SPELLING_H_
