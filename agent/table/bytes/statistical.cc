#include "agent/table/bytes/statistical.h"

#include <readstat.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "agent/table/bytes/converted.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr double kSecondsADay = 86400, kDayOf1960 = -3653, kDayOfGregorianCalendar = -141428;

// A value is so many of these to a day, counted from `first_day`.
struct Calendar {
  double per_day, first_day;
};

// Without its width, as "DATE" of "DATE9.".
std::string FormatName(const char* format) {
  std::string name = absl::AsciiStrToUpper(format != nullptr ? format : "");
  name.erase(name.find_last_not_of("0123456789.") + 1);
  return name;
}

std::optional<Calendar> CalendarOf(Package package, const char* format) {
  const std::string name = FormatName(format);
  const auto starts = [&](std::initializer_list<const char*> starts) {
    return std::ranges::any_of(starts, [&](const char* start) { return name.starts_with(start); });
  };
  if (package == Package::kStata) {
    if (starts({"%TC", "%-TC"})) return Calendar{1000 * kSecondsADay, kDayOf1960};
    if (starts({"%TD", "%-TD", "%D", "%-D"})) return Calendar{1, kDayOf1960};
  } else if (package == Package::kSpss) {
    if (starts({"DATE", "ADATE", "EDATE", "JDATE", "SDATE", "YMDHMS", "MOYR", "QYR", "WKYR"}))
      return Calendar{kSecondsADay, kDayOfGregorianCalendar};
  } else {
    if (starts({"DATETIME", "DATEAMPM", "MDYAMPM", "DTDATE",   "DTMONYY",  "DTWKDATX",
                "DTYEAR",   "DTYYQC",   "E8601DT", "B8601DT",  "IS8601DT", "E8601DN",
                "B8601DN",  "E8601DZ",  "B8601DZ", "IS8601DZ", "E8601DX",  "B8601DX",
                "E8601LX",  "B8601LX",  "EURDFDT", "NLDATM"}))
      return Calendar{kSecondsADay, kDayOf1960};
    // A user's own format may well start with one of these.
    constexpr std::array kPartsOfADate = {"DAY",  "DOWNAME", "JULDAY", "MONNAME", "MONTH", "QTR",
                                          "QTRR", "WEEKDAY", "WEEKU",  "WEEKV",   "WEEKW", "YEAR"};
    if (starts({"DATE", "YYMM", "YYMON", "YYQ", "YYWEEK", "DDMMYY", "MMDDYY", "MMYY", "MONYY",
                "E8601DA", "B8601DA", "IS8601DA", "WEEKDAT", "WORDDAT", "NLDATE", "EURDF", "JULIAN",
                "NENGO", "MINGUO"}) ||
        std::ranges::count(kPartsOfADate, name) > 0)
      return Calendar{1, kDayOf1960};
  }
  return std::nullopt;
}

absl::Status Damaged(const std::string& path, const std::string& why) {
  return BadInput(
      "{}: cannot read it ({}). Check that it is whole, and what its name says; if its text is "
      "at fault, set `encoding` in a site file.",
      path, why);
}

// Stata stores a typed 99.9 in single precision, and that is to be 99.9 again, not 99.90000153.
double NumberOf(readstat_value_t value) {
  double number = readstat_double_value(value);
  if (readstat_value_type(value) != READSTAT_TYPE_FLOAT || number == std::trunc(number))
    return number;
  return absl::SimpleAtod(fmt::format("{}", readstat_float_value(value)), &number) ? number : NAN;
}

// ReadStat does not notice that a Stata file has lost its labels, which come last.
bool LacksStataEnd(const std::string& path) {
  constexpr std::string_view kStart = "<stata_dta>", kEnd = "</stata_dta>";
  std::string start(kStart.size(), ' '), end(4 * kEnd.size(), ' ');
  std::ifstream file(path, std::ios::binary);
  file.read(start.data(), std::ssize(start));
  file.seekg(-std::ssize(end), std::ios::end).read(end.data(), std::ssize(end));
  return start == kStart && end.find(kEnd) == std::string::npos;
}

// A transport file does not say how many rows it has, so ReadStat would take a second data set for
// more rows, and a torn one for whole. It is made of whole cards.
absl::Status CheckTransportCards(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string card(80, ' ');
  int sets = 0;
  while (file.read(card.data(), std::ssize(card)))
    sets += card.starts_with("HEADER RECORD*******MEMB");
  if (sets > 1) return BadInput("{}: it holds {} data sets. Export the table alone.", path, sets);
  return file.gcount() == 0 ? absl::OkStatus() : Damaged(path, "it is cut short");
}

std::string CodeOf(readstat_value_t value) {
  if (readstat_value_type_class(value) != READSTAT_TYPE_CLASS_STRING)
    return fmt::format("{}", NumberOf(value));
  const char* text = readstat_string_value(value);
  return text != nullptr ? std::string(absl::StripTrailingAsciiWhitespace(text)) : "";
}

// Stata keeps its labels after the rows, so a first pass, which skips those, gathers all else.
class StatisticalFile {
 public:
  StatisticalFile(Package package, TableSettings settings)
      : package_(package), settings_(std::move(settings)) {}

  absl::Status Write(RowWriter& rows) {
    rows_ = &rows;
    if (package_ == Package::kSasTransport) RETURN_IF_ERROR(CheckTransportCards(settings_.path));
    const readstat_callbacks_t outline = {
        .metadata = OnMetadata, .variable = OnVariable, .value_label = OnLabel};
    RETURN_IF_ERROR(Parse(ParserOfPackage(), settings_.path, outline));
    if (!settings_.catalog.empty())
      RETURN_IF_ERROR(Parse(readstat_parse_sas7bcat, settings_.catalog, {.value_label = OnLabel}));
    for (Variable& variable : variables_) {
      const auto labels = label_sets_.find(variable.label_set);
      if (labels != label_sets_.end() && settings_.value_labels) variable.labels = &labels->second;
      rows.Text(variable.name);
    }
    RETURN_IF_ERROR(rows.EndRow());
    const auto known = [](int, readstat_variable_t*, const char*, void*) -> int {
      return READSTAT_HANDLER_OK;
    };
    RETURN_IF_ERROR(
        Parse(ParserOfPackage(), settings_.path, {.variable = known, .value = OnValue}));
    if (LacksStataEnd(settings_.path) || rows.cells() > 0 || written_ < stated_rows_)
      return Damaged(settings_.path, "it is cut short");
    return absl::OkStatus();
  }

 private:
  using Labels = std::map<std::string, std::string>;
  using Parser = readstat_error_t (*)(readstat_parser_t*, const char*, void*);
  struct Variable {
    std::string name, label_set;
    std::optional<Calendar> calendar;
    const Labels* labels = nullptr;
  };

  static StatisticalFile& Self(void* context) { return *static_cast<StatisticalFile*>(context); }

  Parser ParserOfPackage() const {
    constexpr std::array<Parser, 4> kParsers = {readstat_parse_dta, readstat_parse_sav,
                                                readstat_parse_sas7bdat, readstat_parse_xport};
    return kParsers[static_cast<size_t>(package_)];
  }

  absl::Status Parse(Parser parse, const std::string& path, const readstat_callbacks_t& handlers) {
    const std::unique_ptr<readstat_parser_t, void (*)(readstat_parser_t*)> parser(
        readstat_parser_init(), readstat_parser_free);
    parser->handlers = handlers;
    if (!settings_.encoding.empty())
      readstat_set_file_character_encoding(parser.get(), settings_.encoding.c_str());
    const readstat_error_t error = parse(parser.get(), path.c_str(), this);
    RETURN_IF_ERROR(stopped_);
    return error == READSTAT_OK ? absl::OkStatus() : Damaged(path, readstat_error_message(error));
  }

  // SAS names a set of labels as a format, with or without a width.
  std::string SetName(const char* name) const {
    return package_ >= Package::kSas ? FormatName(name) : name != nullptr ? name : "";
  }

  static int OnMetadata(readstat_metadata_t* metadata, void* context) {
    Self(context).stated_rows_ = readstat_get_row_count(metadata);
    return READSTAT_HANDLER_OK;
  }

  static int OnVariable(int, readstat_variable_t* variable, const char* label_set, void* context) {
    StatisticalFile& self = Self(context);
    const char *name = readstat_variable_get_name(variable),
               *format = readstat_variable_get_format(variable);
    self.variables_.push_back({name != nullptr ? name : "",
                               self.SetName(self.package_ >= Package::kSas ? format : label_set),
                               CalendarOf(self.package_, format)});
    return READSTAT_HANDLER_OK;
  }

  static int OnLabel(const char* set, readstat_value_t value, const char* label, void* context) {
    StatisticalFile& self = Self(context);
    if (label != nullptr && *label != '\0' && !self.SetName(set).empty())
      self.label_sets_[self.SetName(set)][CodeOf(value)] = label;
    return READSTAT_HANDLER_OK;
  }

  static int OnValue(int, readstat_variable_t* variable, readstat_value_t value, void* context) {
    StatisticalFile& self = Self(context);
    if (readstat_variable_get_index(variable) != self.rows_->cells() ||
        self.rows_->cells() >= self.variables_.size()) {
      self.stopped_ = Damaged(self.settings_.path, "its cells are out of order");
    } else {
      self.AddCell(value, readstat_value_is_missing(value, variable) != 0);
    }
    return self.stopped_.ok() ? READSTAT_HANDLER_OK : READSTAT_HANDLER_ABORT;
  }

  void AddCell(readstat_value_t value, bool missing) {
    const Variable& variable = variables_[rows_->cells()];
    const bool text = readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING;
    const auto label = variable.labels != nullptr ? variable.labels->find(CodeOf(value))
                                                  : Labels::const_iterator();
    if (missing) {
      // A row of nothing but empty cells would not count as dropped.
      text ? rows_->Blank() : rows_->Number(NAN);
    } else if (variable.labels != nullptr && label != variable.labels->end()) {
      rows_->Labelled(label->first, label->second);
    } else if (text) {
      rows_->Text(CodeOf(value));
    } else if (const auto& calendar = variable.calendar) {
      rows_->Date(readstat_double_value(value) / calendar->per_day + calendar->first_day);
    } else {
      rows_->Number(NumberOf(value));
    }
    if (rows_->cells() < variables_.size()) return;
    ++written_;
    stopped_ = rows_->EndRow();
  }

  const Package package_;
  const TableSettings settings_;
  std::vector<Variable> variables_;
  std::map<std::string, Labels> label_sets_;
  int64_t stated_rows_ = 0, written_ = 0;
  RowWriter* rows_ = nullptr;
  absl::Status stopped_;
};

}  // namespace

absl::StatusOr<OwnedStream> OpenStatistical(Package package, const TableSettings& settings) {
  if (access(settings.path.c_str(), R_OK) != 0)
    return CannotOpen(settings.path, std::strerror(errno));
  return Converted(settings,
                   [=](RowWriter& rows) { return StatisticalFile(package, settings).Write(rows); });
}

}  // namespace cofit
