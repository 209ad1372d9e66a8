// A TOML document as plain values. toml++ is slow to compile, so only toml.cc includes it.
#ifndef COFIT_COMMON_TOML_H_
#define COFIT_COMMON_TOML_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace cofit {

struct TomlValue {
  enum class Kind { kText, kInteger, kFloat, kBoolean, kDate, kList, kTable };

  Kind kind = Kind::kTable;
  int line = 0;
  std::string key;               // In its table; empty in a list.
  std::string text;              // Of a string, or the spelling of a number or a boolean.
  double number = 0;             // Of an integer or a float.
  int64_t integer = 0;           // Of an integer, or of a boolean.
  std::vector<TomlValue> items;  // Of a list or a table.

  bool is_number() const { return kind == Kind::kInteger || kind == Kind::kFloat; }
};

absl::StatusOr<TomlValue> ReadToml(const std::string& path);
// `path` is only for messages.
absl::StatusOr<TomlValue> ParseToml(std::string_view text, const std::string& path);

// `text` as a TOML string, which also serves as a key.
std::string TomlString(std::string_view text);

}  // namespace cofit

#endif  // COFIT_COMMON_TOML_H_
