#include "common/csv.h"

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"

namespace cofit {
namespace {

// A decimal comma counts as a point. Letters are ruled out first: "-inf" is a formula.
bool IsNumber(std::string_view text) {
  double value = 0;
  return text.find_first_not_of("+-0123456789.,eE") == std::string_view::npos &&
         absl::SimpleAtod(absl::StrReplaceAll(std::string(text), {{",", "."}}), &value);
}

bool LooksLikeFormula(std::string_view text) {
  if (text.starts_with('\t') || text.starts_with('\r')) return true;
  // Some spreadsheets trim a cell before they look at it.
  while (!text.empty() && absl::ascii_isspace(text.front())) text.remove_prefix(1);
  while (!text.empty() && absl::ascii_isspace(text.back())) text.remove_suffix(1);
  return text.find_first_of("=+-@") == 0 && !IsNumber(text);
}

}  // namespace

std::string CsvCell(std::string_view text) {
  std::string cell = LooksLikeFormula(text) ? "'" : "";
  cell += text;
  // Semicolons and tabs separate cells in some locales.
  const bool plain = cell.find_first_of(",;\"\t\r\n") == std::string::npos &&
                     !cell.starts_with(' ') && !cell.ends_with(' ');
  return plain ? cell : '"' + absl::StrReplaceAll(cell, {{"\"", "\"\""}}) + '"';
}

}  // namespace cofit
