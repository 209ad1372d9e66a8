#include "agent/formula/variable.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "absl/strings/ascii.h"

namespace cofit {
namespace {

// R's order in an English locale: punctuation, digits, then letters. Accents, and then case, count
// only between labels that are otherwise equal.
auto CollationKey(const std::string& label) {
  constexpr std::string_view kMarks = "\t _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$";
  constexpr std::string_view kUnaccented = "aaaaaaaceeeeiiiidnooooo*ouuuuyty";  // From U+00C0.
  std::string letters, accents, capitals;
  for (size_t i = 0; i < label.size(); ++i) {
    char letter = absl::ascii_tolower(label[i]);
    bool capital = letter != label[i];
    char accent = 0;
    if (letter == '\xC3' && i + 1 < label.size()) {
      const int code = label[++i] & 0x3F;
      letter = code == 0x1F ? 's' : kUnaccented[code & 0x1F];
      capital = code < 0x1F;
      accent = static_cast<char>(1 + (code & 0x1F));
    }
    const size_t mark = kMarks.find(letter);
    letters += mark == std::string_view::npos ? letter : static_cast<char>(mark);
    accents += accent;
    capitals += static_cast<char>(capital);
  }
  return std::tuple(letters, accents, capitals);
}

}  // namespace

// No column's name has a zero byte.
std::string Input::Id() const {
  if (reading == Reading::kDeclared) return column;
  std::string id = column + '\0' + static_cast<char>(reading);
  for (const std::string& label : sought) id += '\0' + label;
  return id;
}

Computation::Values Computation::Evaluate(const ColumnValues& columns, int rows) const {
  if (!column.empty()) return columns.at(column);
  if (operands.empty()) return Values(rows, constant);
  Values values = operands[0].Evaluate(columns, rows);
  for (size_t i = 0; i < operators.size(); ++i)
    operators[i](values, operands[i + 1].Evaluate(columns, rows));
  if (chooses) {
    const Values yes = operands[1].Evaluate(columns, rows),
                 no = operands[2].Evaluate(columns, rows);
    for (int i = 0; i < rows; ++i) {
      if (!std::isnan(values[i])) values[i] = values[i] != 0 ? yes[i] : no[i];
    }
  }
  if (!function) return values;
  for (double& value : values) {
    if (sees_nan || !std::isnan(value)) value = function(value);
  }
  return values;
}

void SortLabels(std::vector<std::string>& labels) {
  std::ranges::sort(labels);
  std::ranges::stable_sort(labels, {}, CollationKey);
}

}  // namespace cofit
