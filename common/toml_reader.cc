#include "common/toml_reader.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "absl/strings/numbers.h"
#include "absl/time/time.h"
#include "common/error.h"

namespace cofit {
namespace {

using Kind = TomlValue::Kind;

std::string DescribeValue(const TomlValue& value) {
  switch (value.kind) {
    case Kind::kText:
      return "the text " + Quoted(value.text);
    case Kind::kDate:
      return "a date or time";
    case Kind::kList:
      return fmt::format("a list of {}", value.items.size());
    case Kind::kTable:
      return "a table";
    default:
      return value.text;
  }
}

void Flatten(const TomlValue& table, const std::string& prefix, std::vector<TomlValue>& flat) {
  for (const TomlValue& item : table.items) {
    if (item.kind == Kind::kTable && !item.items.empty()) {
      Flatten(item, prefix + item.key + ".", flat);
    } else {
      flat.emplace_back(item).key = prefix + item.key;
    }
  }
}

}  // namespace

const TomlValue* TomlTable::Find(const std::string& key) const {
  const auto found = std::ranges::lower_bound(value_.items, key, {}, &TomlValue::key);
  return found != value_.items.end() && found->key == key ? &*found : nullptr;
}

const TomlValue* TomlTable::Ask(const std::string& key) {
  if (std::ranges::find(known_, key) == known_.end()) known_.push_back(key);
  return Find(key);
}

std::vector<std::string> TomlTable::Keys() const {
  std::vector<std::string> keys;
  for (const TomlValue& item : value_.items) keys.push_back(item.key);
  return keys;
}

std::string TomlTable::Where(const std::string& key) const {
  const TomlValue* value = Find(key);
  return file_.Where(value ? value->line : value_.line);
}

void TomlTable::Fail(const std::string& key, const std::string& message) {
  file_.fault_.Update(BadInput("{}: {}", Where(key), message));
}

void TomlTable::Forbid(const std::vector<std::string>& keys, const std::string& when) {
  for (const std::string& key : keys) {
    if (Has(key)) Fail(key, fmt::format("{} has no effect {}. Remove it.", Quoted(key), when));
  }
}

bool TomlTable::Expect(bool holds, const std::string& key, const TomlValue& value,
                       const char* wanted) {
  if (holds) return true;
  file_.fault_.Update(BadInput("{}: {}{} is {}, but it must be {}.", file_.Where(value.line),
                               value.key.empty() ? "an entry of " : "", Quoted(key),
                               DescribeValue(value), wanted));
  return false;
}

bool TomlTable::ReadChecked(const std::string& key, std::string& out,
                            const std::function<absl::Status(const std::string&)>& check) {
  if (!Read(key, out)) return false;
  const absl::Status status = check(out);
  if (!status.ok()) Fail(key, Message(status));
  return status.ok();
}

bool TomlTable::ReadWord(const std::string& key, const std::string& word) {
  const TomlValue* value = Ask(key);
  if (value == nullptr || value->kind != Kind::kText) return false;
  Expect(value->text == word, key, *value, ("a number or " + Quoted(word)).c_str());
  return true;
}

void TomlTable::ReadChoiceOfTwo(const std::string& key, const std::string& first,
                                const std::string& second, bool& out) {
  std::string word;
  if (!Read(key, word)) return;
  out = word == second;
  if (!out && word != first)
    Fail(key, fmt::format("{} is {} or {}, not {}.", Quoted(key), Quoted(first), Quoted(second),
                          Quoted(word)));
}

bool TomlTable::ReadDistinct(const std::string& key, std::vector<std::string>& out) {
  std::vector<Label> labels;
  if (!Read(key, labels)) return false;
  std::set<std::string> seen;
  for (const Label& label : labels) {
    if (!seen.insert(label.text).second) {
      Fail(key, fmt::format("{} lists {} twice. Remove one.", Quoted(key), Quoted(label.text)));
      return false;
    }
    out.push_back(label.text);
  }
  return true;
}

TomlTable& TomlTable::Table(const std::string& key) {
  const TomlValue* value = Ask(key);
  if (!value || !Expect(value->kind == Kind::kTable, key, *value, "a table of keys and values")) {
    value = &file_.values_.emplace_back();
  }
  return file_.tables_.emplace_back(file_, *value, "[" + key + "]");
}

std::vector<TomlTable*> TomlTable::Tables(const std::string& key) {
  const std::string title = "[[" + key + "]]";
  const std::string wanted = "a list of tables, each headed " + title;
  std::vector<TomlTable*> tables;
  const TomlValue* list = Ask(key);
  if (!list || !Expect(list->kind == Kind::kList, key, *list, wanted.c_str())) return tables;
  for (const TomlValue& item : list->items) {
    if (!Expect(item.kind == Kind::kTable, key, item, ("a table headed " + title).c_str())) break;
    tables.push_back(&file_.tables_.emplace_back(file_, item, title));
  }
  return tables;
}

TomlTable& TomlTable::Columns(const std::string& key) {
  TomlTable& nested = Table(key);
  nested.known_ = nested.Keys();
  TomlValue& flat = file_.values_.emplace_back();
  Flatten(nested.value_, "", flat.items);
  std::ranges::stable_sort(flat.items, {}, &TomlValue::key);
  TomlTable& table = file_.tables_.emplace_back(file_, flat, nested.title_);
  const auto twice = std::ranges::adjacent_find(flat.items, {}, &TomlValue::key);
  if (twice != flat.items.end()) {
    table.Fail(twice->key, fmt::format("{} has {} twice. Remove one.", key, Quoted(twice->key)));
  }
  return table;
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value, std::string& out) {
  out = value.text;
  return Expect(value.kind == Kind::kText, key, value, "text in \"quotes\"") &&
         Expect(!out.empty() && out.find('\0') == std::string::npos, key, value,
                "at least one character long, with no NUL");
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value, Label& out) {
  out.text = value.text;
  return Expect(value.kind == Kind::kText || !value.text.empty(), key, value, "text in \"quotes\"");
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value, Located& out) {
  out.where = file_.Where(value.line);
  return Convert(key, value, out.text);
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value, bool& out) {
  out = value.integer != 0;
  return Expect(value.kind == Kind::kBoolean, key, value, "true or false, without quotes");
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value, double& out, Range range) {
  out = value.number + 0.0;  // -0 becomes 0, so that both have one digest.
  return Expect(value.is_number(), key, value, "a number, without quotes") &&
         Expect(std::isfinite(out), key, value, "a finite number") &&
         Expect(range.holds(out), key, value, range.words);
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value, int64_t& out, Range range) {
  const bool whole_float = value.kind == Kind::kFloat && std::abs(value.number) < 0x1p63 &&
                           value.number == std::floor(value.number);  // Such as 1e4.
  out = whole_float ? static_cast<int64_t>(value.number) : value.integer;
  return Expect(whole_float || value.kind == Kind::kInteger, key, value,
                "a whole number of at most 18 digits, without quotes") &&
         Expect(range.holds(value.number), key, value, range.words);
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value,
                        std::chrono::milliseconds& out) {
  absl::Duration time;
  if (double seconds = 0; absl::SimpleAtod(value.text, &seconds)) {
    time = absl::Seconds(seconds);
  } else if (!absl::ParseDuration(value.text, &time)) {
    time = absl::ZeroDuration();
  }
  if (!Expect(
          time >= absl::Milliseconds(1) && time <= absl::Hours(24 * 365), key, value,
          R"(a time from 1 ms to a year: "500ms", "30s", "10m", "2h" or a number of seconds)")) {
    return false;
  }
  out = absl::ToChronoMilliseconds(time);
  return true;
}

bool TomlTable::Convert(const std::string& key, const TomlValue& value,
                        std::pair<std::string, std::string>& out) {
  return Expect(value.kind == Kind::kList && value.items.size() == 2, key, value,
                R"(a pair like ["a", "b"])") &&
         Convert(key, value.items[0], out.first) && Convert(key, value.items[1], out.second);
}

TomlFile::TomlFile(std::string path, TomlValue root) : path_(std::move(path)) {
  root.line = 0;
  tables_.emplace_back(*this, values_.emplace_back(std::move(root)), "");
}

std::string TomlFile::Where(int line) const {
  return line > 0 ? fmt::format("{}:{}", path_, line) : path_;
}

std::string TomlFile::Advice(const TomlTable& table, const std::string& key) const {
  const auto home = [](const TomlTable& other) {
    return other.title_.empty() ? "at the top, before any [table]" : "under " + other.title_;
  };
  for (const TomlTable& other : tables_) {
    if (std::ranges::count(other.known_, key) > 0) return " It belongs " + home(other) + ".";
  }
  if (std::string near = DidYouMean(key, table.known_); !near.empty()) return near;
  for (const TomlTable& other : tables_) {
    const std::string near = DidYouMean(key, other.known_);
    if (!near.empty()) return near + " That belongs " + home(other) + ".";
  }
  return " The keys here are " + ListOf(table.known_, 30) + ".";
}

absl::Status TomlFile::Finish() const {
  const TomlTable* holder = nullptr;
  const TomlValue* unknown = nullptr;
  for (const TomlTable& table : tables_) {
    const std::set<std::string> known(table.known_.begin(), table.known_.end());
    for (const TomlValue& item : table.value_.items) {
      if (known.contains(item.key) || (unknown && unknown->line <= item.line)) continue;
      holder = &table;
      unknown = &item;
    }
  }
  if (!unknown) return fault_;
  return BadInput("{}: unknown key {}{}.{}", Where(unknown->line), Quoted(unknown->key),
                  holder->title_.empty() ? "" : " in " + holder->title_,
                  Advice(*holder, unknown->key));
}

}  // namespace cofit
