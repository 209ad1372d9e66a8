// Typed reading of a settings file. Asking for a key is what makes it known, so a new setting is
// one call of Read. Faults are collected, and Finish reports the one that is likeliest the cause.
#ifndef COFIT_COMMON_TOML_READER_H_
#define COFIT_COMMON_TOML_READER_H_

#include <chrono>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "common/text.h"
#include "common/toml.h"

namespace cofit {

// A rule for a number. `words` completes "it must be ...".
struct Range {
  bool (*holds)(double) = [](double) { return true; };
  const char* words = "";
};

// Text that may also be written as a number or a boolean, like a cell of a table.
struct Label {
  std::string text;
};

class TomlFile;

// One table of a TomlFile. A table that the file lacks reads as an empty one.
class TomlTable {
 public:
  TomlTable(TomlFile& file, const TomlValue& value, std::string title)
      : file_(file), value_(value), title_(std::move(title)) {}

  // Sets `out` and returns true if the key is there and well formed. A Range may follow a number.
  template <typename T, typename... Rule>
  bool Read(const std::string& key, T& out, const Rule&... rule) {
    const TomlValue* value = Ask(key);
    return value != nullptr && Convert(key, *value, out, rule...);
  }

  // Reads text that `check` accepts; its error is given the place.
  bool ReadChecked(const std::string& key, std::string& out,
                   const std::function<absl::Status(const std::string&)>& check);

  // For a key that takes a number or one word: whether it is text, which must then be `word`.
  bool ReadWord(const std::string& key, const std::string& word);

  // For a key that takes one of two words: sets `out` to whether it is the second.
  void ReadChoiceOfTwo(const std::string& key, const std::string& first, const std::string& second,
                       bool& out);

  // Reads a list in which nothing repeats.
  bool ReadDistinct(const std::string& key, std::vector<std::string>& out);

  TomlTable& Table(const std::string& key);                // [key]
  std::vector<TomlTable*> Tables(const std::string& key);  // [[key]]

  // For a table whose keys are columns: joins a.b, which TOML takes for a table, into one key.
  TomlTable& Columns(const std::string& key);

  // Makes a key known without reading it, so that a misspelling of it is recognised.
  void Know(const std::string& key) { Ask(key); }
  bool Has(const std::string& key) const { return Find(key) != nullptr; }
  bool Holds(const std::string& key, TomlValue::Kind kind) const {
    return Has(key) && Find(key)->kind == kind;
  }
  std::vector<std::string> Keys() const;

  // "file:line" of the key, or of this table if it lacks the key.
  std::string Where(const std::string& key = "") const;

  // Records a fault at Where(key).
  void Fail(const std::string& key, const std::string& message);

  // Records a fault if any of the keys is there: it "has no effect `when`".
  void Forbid(const std::vector<std::string>& keys, const std::string& when);

 private:
  friend class TomlFile;

  const TomlValue* Find(const std::string& key) const;
  const TomlValue* Ask(const std::string& key);
  bool Expect(bool holds, const std::string& key, const TomlValue& value, const char* wanted);

  bool Convert(const std::string& key, const TomlValue& value, std::string& out);
  bool Convert(const std::string& key, const TomlValue& value, Label& out);
  bool Convert(const std::string& key, const TomlValue& value, Located& out);
  bool Convert(const std::string& key, const TomlValue& value, bool& out);
  bool Convert(const std::string& key, const TomlValue& value, double& out, Range range = {});
  bool Convert(const std::string& key, const TomlValue& value, int64_t& out, Range range = {});
  bool Convert(const std::string& key, const TomlValue& value, std::chrono::milliseconds& out);
  bool Convert(const std::string& key, const TomlValue& value,
               std::pair<std::string, std::string>& out);

  template <typename T, typename... Rule>
  bool Convert(const std::string& key, const TomlValue& value, std::optional<T>& out,
               const Rule&... rule) {
    return Convert(key, value, out.emplace(), rule...);
  }

  template <typename T>
  bool Convert(const std::string& key, const TomlValue& value, std::vector<T>& out) {
    if (!Expect(value.kind == TomlValue::Kind::kList, key, value, "a list in [brackets]")) {
      return false;
    }
    out.clear();
    for (const TomlValue& item : value.items) {
      if (!Convert(key, item, out.emplace_back())) return false;
    }
    return true;
  }

  TomlFile& file_;
  const TomlValue& value_;  // Its items are sorted by key.
  std::string title_;       // "[model]"; empty at the top of the file.
  std::vector<std::string> known_;
};

class TomlFile {
 public:
  TomlFile(std::string path, TomlValue root);
  TomlFile(const TomlFile&) = delete;
  TomlFile& operator=(const TomlFile&) = delete;

  TomlTable& top() { return tables_.front(); }

  // The first key that nobody asked for, or else the first fault recorded.
  absl::Status Finish() const;

 private:
  friend class TomlTable;

  std::string Where(int line) const;
  std::string Advice(const TomlTable& table, const std::string& key) const;

  std::string path_;
  std::deque<TomlValue> values_;  // The root, and tables made up while reading.
  std::deque<TomlTable> tables_;
  absl::Status fault_;
};

}  // namespace cofit

#endif  // COFIT_COMMON_TOML_READER_H_
