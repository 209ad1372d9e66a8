#include "common/toml.h"

#include <toml++/toml.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "common/error.h"
#include "common/files.h"

namespace cofit {
namespace {

using Kind = TomlValue::Kind;

constexpr size_t kLargestFile = size_t{64} << 20;
constexpr int kDeepest = 16;

// The place of the last character of the string that opens at `at`.
size_t EndOfString(std::string_view text, size_t at) {
  const char quote = text[at];
  const std::string triple(3, quote);
  const size_t width = text.substr(at, 3) == triple ? 3 : 1;
  for (at += width; at < text.size(); ++at) {
    if (quote == '"' && text[at] == '\\') {
      ++at;
    } else if (width == 1 && text[at] == quote) {
      return at;
    } else if (width == 3 && text.substr(at, 3) == triple) {
      return std::min(text.find_first_not_of(quote, at), text.size()) - 1;
    }
  }
  return text.size();
}

// toml++ recurses once for each part of a dotted key, without a limit, so depth is checked first.
absl::Status CheckDepth(std::string_view text, const std::string& path) {
  int dots = 0;
  int brackets = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"' || c == '\'') at = EndOfString(text, at);
    if (c == '#') at = std::min(text.find('\n', at), text.size()) - 1;
    dots = c == '\n' || c == ',' || c == '=' ? 0 : dots + (c == '.');
    brackets += (c == '[' || c == '{') - (c == ']' || c == '}');
    if (dots > kDeepest || brackets > kDeepest) {
      return BadInput("{}:{}: this is nested more than {} deep. Check its brackets and quotes.",
                      path, 1 + std::count(text.begin(), text.begin() + at, '\n'), kDeepest);
    }
  }
  return absl::OkStatus();
}

TomlValue Plain(const toml::node& node) {
  TomlValue value{.kind = Kind::kDate, .line = static_cast<int>(node.source().begin.line)};
  if (const auto* table = node.as_table()) {
    value.kind = Kind::kTable;
    for (const auto& [key, item] : *table) value.items.emplace_back(Plain(item)).key = key.str();
  } else if (const auto* list = node.as_array()) {
    value.kind = Kind::kList;
    for (const toml::node& item : *list) value.items.push_back(Plain(item));
  } else if (const auto* text = node.as_string()) {
    value.kind = Kind::kText;
    value.text = text->get();
  } else if (const auto* integer = node.as_integer()) {
    value.kind = Kind::kInteger;
    value.integer = integer->get();
    value.number = static_cast<double>(value.integer);
    value.text = std::to_string(value.integer);
  } else if (const auto* number = node.as_floating_point()) {
    value.kind = Kind::kFloat;
    value.number = number->get();
    value.text = fmt::format("{}", value.number);
  } else if (const auto* boolean = node.as_boolean()) {
    value.kind = Kind::kBoolean;
    value.integer = boolean->get();
    value.text = boolean->get() ? "true" : "false";
  }
  return value;
}

const char* Remedy(std::string_view fault) {
  const auto has = [&](const char* word) { return fault.find(word) != std::string_view::npos; };
  if (has("utf-8")) return "Save the file as UTF-8.";
  if (has("redefine")) return "Give each key and each [table] once.";
  if (has("escape") || has("unicode")) return "Put text with backslashes in 'single quotes'.";
  return "A line reads key = value, with text in \"straight quotes\" and lists in [brackets].";
}

}  // namespace

absl::StatusOr<TomlValue> ReadToml(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadTextFile(path, kLargestFile));
  return ParseToml(text, path);
}

absl::StatusOr<TomlValue> ParseToml(std::string_view text, const std::string& path) {
  RETURN_IF_ERROR(CheckDepth(text, path));
  try {
    return Plain(toml::parse(text));
  } catch (const toml::parse_error& error) {
    return BadInput("{}:{}: not valid TOML. {}. {}", path, error.source().begin.line,
                    error.description(), Remedy(error.description()));
  }
}

std::string TomlString(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += absl::ascii_iscntrl(c) ? fmt::format("\\u{:04x}", int{c}) : std::string(1, c);
  }
  return quoted + '"';
}

}  // namespace cofit
