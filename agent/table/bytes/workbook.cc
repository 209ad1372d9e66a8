#include "agent/table/bytes/workbook.h"

#include <charconv>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "agent/table/bytes/converted.h"
#include "agent/table/bytes/zipped_xml.h"
#include "agent/table/source/spelling.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kMostSheetRows = 1 << 20, kMostSheetColumns = 1 << 14;
// The days from 1970 of Excel's day 0. That of the first holds from March 1900, since Excel gives
// February 1900 a 29th day.
constexpr double kDayZero = -25569, kDayZeroOf1904 = -24107, kFirstOfMarch1900 = 61;

template <typename Number>
std::optional<Number> Parsed(std::string_view text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}

// It shows a day, a month or a year, outside its quotes and brackets. An "m" beside hours or
// seconds is minutes.
bool IsDateFormat(std::string_view code) {
  std::string letters;
  for (size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '"' || code[i] == '[') {
      i = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
    } else if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
      ++i;
    } else {
      letters += absl::ascii_tolower(code[i]);
    }
  }
  return letters.find_first_of("dy") != std::string::npos ||
         letters.find("mmm") != std::string::npos;
}

bool IsBuiltInDateFormat(size_t id) {
  return (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 31) || id == 36 ||
         (id >= 50 && id <= 58);
}

// Gathers the runs of a string, without their phonetic readings.
struct RichText {
  void Start(std::string_view name) { phonetic |= name == "rPh"; }
  void End(std::string_view name, const std::string& part) {
    if (name == "rPh") phonetic = false;
    if (name == "t" && !phonetic) text += absl::StrReplaceAll(part, {{"_x000D_", ""}});
  }

  std::string text;
  bool phonetic = false;
};

// A path for each relation's id, and for the last word of its type.
absl::StatusOr<std::map<std::string, std::string>> ReadRelations(const TableSettings& settings,
                                                                 const std::filesystem::path& of) {
  std::map<std::string, std::string> targets;
  const auto start = [&](std::string_view name, const XmlAttributes& attributes) {
    if (name != "Relationship") return absl::OkStatus();
    const std::string_view type = attributes["Type"];
    const std::string path =
        (of.parent_path() / attributes["Target"]).lexically_normal().relative_path();
    targets[std::string(attributes["Id"])] =
        targets[std::string(type.substr(type.rfind('/') + 1))] = path;
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(ReadZippedXml(settings,
                                (of.parent_path() / "_rels" / of.filename()).string() + ".rels",
                                {start})
                      .status());
  return targets;
}

absl::Status ReadStrings(const TableSettings& settings, const std::string& entry,
                         Workbook& workbook) {
  RichText rich;
  const auto start = [&](std::string_view name, const XmlAttributes&) {
    return rich.Start(name), absl::OkStatus();
  };
  const auto end = [&](std::string_view name, const std::string& text) {
    rich.End(name, text);
    if (name == "si") workbook.strings.push_back(std::exchange(rich.text, ""));
    return absl::OkStatus();
  };
  return ReadZippedXml(settings, entry, {start, end}).status();
}

absl::Status ReadStyles(const TableSettings& settings, const std::string& entry,
                        Workbook& workbook) {
  std::map<size_t, bool> own_formats;
  bool of_cells = false;
  const auto start = [&](std::string_view name, const XmlAttributes& attributes) {
    const size_t format = Parsed<size_t>(attributes["numFmtId"]).value_or(0);
    of_cells |= name == "cellXfs";
    if (name == "numFmt") own_formats.emplace(format, IsDateFormat(attributes["formatCode"]));
    if (name == "xf" && of_cells)
      workbook.style_is_date.push_back(own_formats.contains(format) ? own_formats[format]
                                                                    : IsBuiltInDateFormat(format));
    return absl::OkStatus();
  };
  const auto end = [&](std::string_view name, const std::string&) {
    of_cells &= name != "cellXfs";
    return absl::OkStatus();
  };
  return ReadZippedXml(settings, entry, {start, end}).status();
}

class SheetReader {
 public:
  SheetReader(const Workbook& workbook, const std::string& path, RowWriter& rows)
      : workbook_(workbook), path_(path), rows_(rows) {}

  absl::Status Start(std::string_view name, const XmlAttributes& attributes) {
    cell_.rich.Start(name);
    if (name == "row") {
      const size_t number = Parsed<size_t>(attributes["r"]).value_or(ended_rows_ + 1);
      if (number <= ended_rows_ || number > kMostSheetRows)
        return DamagedWorkbook(path_, "its rows are out of order");
      for (; ended_rows_ + 1 < number; ++ended_rows_) RETURN_IF_ERROR(rows_.EndRow());
      next_column_ = 0;
    } else if (name == "c") {
      const size_t column = ColumnOf(attributes["r"]).value_or(next_column_);
      if (column < next_column_ || column >= kMostSheetColumns)
        return DamagedWorkbook(path_, "its cells are out of order");
      next_column_ = column + 1;
      const size_t style = Parsed<size_t>(attributes["s"]).value_or(0);
      cell_ = {std::string(attributes["t"]),
               style < workbook_.style_is_date.size() && workbook_.style_is_date[style]};
    }
    return absl::OkStatus();
  }

  absl::Status End(std::string_view name, const std::string& text) {
    cell_.rich.End(name, text);
    if (name == "v") cell_.rich.text = text;
    cell_.has_formula |= name == "f";
    if (name == "c") return WriteCell();
    if (name != "row") return absl::OkStatus();
    ++ended_rows_;
    return rows_.EndRow();
  }

 private:
  struct Cell {
    std::string type;
    bool is_date = false;
    bool has_formula = false;
    RichText rich;
  };

  // 27 for "AB12".
  static std::optional<size_t> ColumnOf(std::string_view reference) {
    size_t column = 0;
    for (size_t i = 0;
         i < reference.size() && absl::ascii_isupper(reference[i]) && column <= kMostSheetColumns;
         ++i)
      column = 26 * column + (reference[i] - 'A' + 1);
    return column > 0 ? std::optional(column - 1) : std::nullopt;
  }

  absl::Status WriteCell() {
    std::string& text = cell_.rich.text;
    if (text.empty() && cell_.has_formula && cell_.type != "str") text = kNotCalculated;
    if (text.empty()) return absl::OkStatus();
    while (rows_.cells() + 1 < next_column_) rows_.Blank();
    const std::optional<double> number =
        cell_.type.empty() || cell_.type == "n" ? Parsed<double>(text) : std::nullopt;
    if (number && cell_.is_date) {
      rows_.Date(*number +
                 (workbook_.from_1904 ? kDayZeroOf1904 : kDayZero + (*number < kFirstOfMarch1900)));
    } else if (number) {
      rows_.Number(*number);
    } else if (cell_.type == "s") {
      const size_t place = Parsed<size_t>(text).value_or(workbook_.strings.size());
      if (place >= workbook_.strings.size()) return DamagedWorkbook(path_, "a cell's text is lost");
      rows_.Text(workbook_.strings[place]);
    } else {
      rows_.Text(cell_.type != "b" ? text : text == "0" || text == "false" ? "FALSE" : "TRUE");
    }
    return absl::OkStatus();
  }

  const Workbook& workbook_;
  const std::string& path_;
  RowWriter& rows_;
  size_t ended_rows_ = 0, next_column_ = 0;
  Cell cell_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const Workbook>> OpenWorkbook(const TableSettings& settings) {
  ASSIGN_OR_RETURN(auto package, ReadRelations(settings, ""));
  const std::string main = package["officeDocument"];
  ASSIGN_OR_RETURN(auto parts, ReadRelations(settings, main));
  auto workbook = std::make_shared<Workbook>();
  const auto start = [&](std::string_view name, const XmlAttributes& attributes) {
    if (name == "workbookPr")
      workbook->from_1904 = attributes["date1904"] == "1" || attributes["date1904"] == "true";
    if (name == "sheet") {
      workbook->sheets.push_back({std::string(attributes["name"]),
                                  parts[std::string(attributes["id"])],
                                  attributes["state"].ends_with("idden")});
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(ReadZippedXml(settings, main, {start}).status());
  if (workbook->sheets.empty()) return DamagedWorkbook(settings.path, "it has no sheet");
  RETURN_IF_ERROR(ReadStrings(settings, parts["sharedStrings"], *workbook));
  RETURN_IF_ERROR(ReadStyles(settings, parts["styles"], *workbook));
  return workbook;
}

OwnedStream OpenSheet(std::shared_ptr<const Workbook> workbook, size_t sheet,
                      const TableSettings& settings) {
  return Converted(
      settings, [workbook = std::move(workbook), sheet, settings](RowWriter& rows) -> absl::Status {
        SheetReader reader(*workbook, settings.path, rows);
        ASSIGN_OR_RETURN(const bool found,
                         ReadZippedXml(settings, workbook->sheets[sheet].entry,
                                       {std::bind_front(&SheetReader::Start, &reader),
                                        std::bind_front(&SheetReader::End, &reader)}));
        return found ? absl::OkStatus() : DamagedWorkbook(settings.path, "a sheet is lost");
      });
}

}  // namespace cofit
