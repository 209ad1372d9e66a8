#include "common/table_keys.h"

#include <fmt/core.h>

#include "common/files.h"

namespace cofit {
namespace {

std::optional<char> ReadMark(TomlTable& top, const std::string& key, std::string_view allowed,
                             std::string_view choices) {
  std::string mark;
  if (!top.Read(key, mark)) return std::nullopt;
  if (mark == "tab" || mark == "\\t") mark = std::string(1, '\t');
  if (mark.size() == 1 && allowed.find(mark[0]) != std::string_view::npos) return mark[0];
  top.Fail(key, fmt::format("{} is {}, but it must be {}.", Quoted(key), Quoted(mark), choices));
  return std::nullopt;
}

// A key holds for every column, or else is a table of columns, in which "*" stands for every one.
template <typename Value, typename Read>
void ReadByColumn(TomlTable& top, const std::string& key, Read read, Value& of_all,
                  std::map<std::string, Value>& of_each) {
  if (!top.Holds(key, TomlValue::Kind::kTable)) return void(of_all = read(top, key));
  TomlTable& columns = top.Columns(key);
  for (const std::string& column : columns.Keys())
    (column == "*" ? of_all : of_each[column]) = read(columns, column);
}

std::vector<std::string> ReadLabelList(TomlTable& table, const std::string& key) {
  std::vector<Label> labels;
  table.Read(key, labels);
  std::vector<std::string> texts;
  for (const Label& label : labels) texts.push_back(label.text);
  return texts;
}

template <typename Enum>
std::optional<Enum> ReadEither(TomlTable& table, const std::string& key, const char* first,
                               const char* second) {
  bool is_second = false;
  table.ReadChoiceOfTwo(key, first, second, is_second);
  return table.Has(key) ? std::optional(static_cast<Enum>(is_second)) : std::nullopt;
}

void ReadSource(TomlTable& top, const std::string& site_path, TableSettings& table) {
  if (top.Read("data", table.path)) table.path = Beside(site_path, table.path);
  if (top.Read("command", table.command)) {
    if (table.command.empty())
      top.Fail("command", "the command is empty. Name a program, and then its arguments.");
    top.Forbid({"data"}, "beside \"command\", which gives the table");
    table.path = site_path + " (its command's output)";
    table.command_folder = Beside(site_path, ".");
    top.Read("timeout", table.timeout,
             Range{[](double seconds) { return seconds >= 1 && seconds <= 1e6; }, "from 1 to 1e6"});
  } else {
    top.Forbid({"timeout"}, "without \"command\"");
  }
  if (Label sheet; top.Read("sheet", sheet)) table.sheet = sheet.text;
  if (top.Read("catalog", table.catalog)) table.catalog = Beside(site_path, table.catalog);
  if (top.Holds("value_labels", TomlValue::Kind::kTable)) {
    TomlTable& columns = top.Columns("value_labels");
    for (const std::string& column : columns.Keys())
      table.value_labels_in[column] = ReadEither<LabelledPart>(columns, column, "codes", "labels");
  } else {
    top.Read("value_labels", table.value_labels);
  }
  top.Read("unpack_mb", table.unpack_mb,
           Range{[](double size) { return size >= 1 && size <= 1e12; }, "from 1 to 1e12"});
}

void ReadLayout(TomlTable& top, TableSettings& table) {
  if (top.ReadDistinct("header", table.header) && table.header.empty())
    top.Fail("header", "the header is empty. Name every column, or remove it.");
  TomlTable& rename = top.Columns("rename");
  for (const std::string& column : rename.Keys()) rename.Read(column, table.rename[column]);
  top.Read("encoding", table.encoding);
  table.delimiter = ReadMark(top, "delimiter", ",;\t| ", R"(",", ";", "tab", "|" or " ")");
  table.quotes = ReadEither<Quotes>(top, "quotes", "one-line", "multi-line");
  top.Read("skip", table.skip, Range{[](double lines) { return lines >= 0; }, "0 or more"});
  top.Read("row_names", table.row_names);
  top.Read("totals", table.totals);
}

void ReadCellKeys(TomlTable& top, TableSettings& table) {
  ReadByColumn(top, "missing", ReadLabelList, table.missing, table.missing_in);
  const auto read_decimal = [](TomlTable& own, const std::string& key) {
    return ReadMark(own, key, ".,", R"("." or ",")");
  };
  ReadByColumn(top, "decimal", read_decimal, table.decimal, table.decimal_in);
  table.dates = ReadEither<DateOrder>(top, "dates", "dmy", "mdy");
  top.Read("strip", table.strip);
  for (const std::string& sign : table.strip) {
    if (sign.find_first_of("0123456789") != std::string::npos || sign == "-" || sign == "." ||
        sign == ",")
      top.Fail("strip", fmt::format("to strip {} would change numbers. Use `derive` or `recode`.",
                                    Quoted(sign)));
  }
  TomlTable& recode = top.Table("recode");
  for (const std::string& column : recode.Keys()) {
    TomlTable& codes = recode.Columns(column);
    for (const std::string& code : codes.Keys()) {
      if (Label value; codes.Read(code, value)) table.recode[column][code] = value.text;
    }
  }
  TomlTable& derive = top.Columns("derive");
  for (const std::string& column : derive.Keys()) derive.Read(column, table.derive[column]);
}

}  // namespace

TableSettings ReadTableSettings(TomlTable& top, const std::string& site_path) {
  TableSettings table;
  ReadSource(top, site_path, table);
  ReadLayout(top, table);
  ReadCellKeys(top, table);
  if (table.path.empty()) {
    top.Forbid({"header", "missing", "rename", "encoding", "delimiter", "decimal", "skip",
                "row_names", "totals", "sheet", "catalog", "value_labels", "unpack_mb", "quotes",
                "dates", "strip", "recode", "derive"},
               "without \"data\"");
  }
  return table;
}

}  // namespace cofit
