// The site file: one organisation's private settings. docs/files.md describes each key.
#ifndef COFIT_COMMON_SITE_H_
#define COFIT_COMMON_SITE_H_

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "common/text.h"

namespace cofit {

class TableProvider;

enum class DateOrder { kDayFirst, kMonthFirst };
// Whether a quoted cell may go on past the end of its line.
enum class Quotes { kOneLine, kMultiLine };

// Which of a cell's code and label to read.
enum class LabelledPart { kCode, kLabel };

struct TableSettings {
  std::string path;  // As this process can open it; empty if the site has no table.
  std::string site;  // The member's name, which is the column `site` unless the table has one.
  // If it is set, it prints the table, and `path` is only for messages.
  std::vector<std::string> command;
  std::string command_folder;
  int64_t timeout = 600;  // The seconds for which the command may print nothing.
  std::string sheet;
  std::string catalog;  // Of SAS's value labels.
  bool value_labels = true;
  std::map<std::string, std::optional<LabelledPart>> value_labels_in;  // By column.
  std::optional<int64_t> unpack_mb;

  std::vector<std::string> header;
  std::vector<std::string> missing;
  std::map<std::string, std::vector<std::string>> missing_in;  // By column.
  std::map<std::string, std::map<std::string, std::string>> recode;
  std::map<std::string, Located> derive;
  std::vector<std::string> strip;
  // No key of a site file: more such marks, for categories only. FindLevels() gives them.
  std::vector<std::string> unused_labels;
  std::map<std::string, std::string> rename;
  // What is left unset below is worked out from the file.
  std::string encoding;
  std::optional<char> delimiter;
  std::optional<char> decimal;
  std::map<std::string, std::optional<char>> decimal_in;
  std::optional<DateOrder> dates;
  std::optional<Quotes> quotes;
  std::optional<int64_t> skip;    // Lines above the header.
  std::optional<bool> row_names;  // Whether rows start with a cell that the header lacks.
  std::optional<bool> totals;     // Whether a row that looks like totals is that, or data.

  // No keys of a site file: what gives the table in place of its file, and what tells that of a
  // change in these settings.
  std::shared_ptr<TableProvider> provider;
  std::string stamp;
  // No key either. If it is set, it is asked now and then whether to go on waiting for the command.
  std::function<bool()> stop_requested;
  // If it is set, these names and not a study's tell which sheet and line are the header. A study
  // that named a row's cells could otherwise make that row the header, and so test what it holds.
  std::optional<std::vector<std::string>> trusted_names;
  bool typed = false;  // The text was made from a format that tells numbers from words.
};

// x'Qx + q'x + r. A part that the file leaves out is empty, and counts as zero.
struct ObjectiveSettings {
  std::vector<std::vector<double>> quadratic;  // Square.
  std::vector<double> linear;
  double constant = 0;
  std::string where;
};

// The names that `allow` takes.
inline constexpr char kNeighbourVectors[] = "neighbour-vectors";
inline constexpr char kKinkRows[] = "kink-rows";
inline constexpr char kSimilarRows[] = "similar-rows";

// What this site's agent will not take part in.
struct PolicySettings {
  int64_t min_rows = 10;
  int64_t min_level_rows = 3;
  int64_t min_members = 3;
  double max_terms_per_row = 0.33;
  std::vector<std::string> allow;
  std::optional<std::vector<std::string>> columns;  // All that a study may use; by default, any.
  bool pooled = false;                              // Other sites' rows count too.
  bool approves_plain = false;                      // A standing agent runs plain studies unasked.

  bool Allows(std::string_view name) const { return std::ranges::count(allow, name) > 0; }
};

struct Site {
  std::string path;  // Of the site file, or of the bare table.
  std::string name;
  TableSettings table;
  std::vector<Located> constraints;
  std::string listen;
  std::vector<double> start;
  std::optional<ObjectiveSettings> objective;
  std::string key;     // As this process can open it; empty if the file names none.
  std::string ledger;  // The same.
  PolicySettings policy;
};

// Reads a site file (.toml). Any other path is a bare table, named after its file.
absl::StatusOr<Site> ReadSite(const std::string& path);

}  // namespace cofit

#endif  // COFIT_COMMON_SITE_H_
