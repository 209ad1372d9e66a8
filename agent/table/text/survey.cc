#include "agent/table/text/survey.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "agent/table/source/dates.h"

namespace cofit {
namespace {

enum class Summary { kNone, kSum, kMean };

Summary SummaryWord(std::string_view cell) {
  static constexpr std::array<std::string_view, 16> kSums = {
      "total",  "totals", "grand total", "subtotal",       "sub-total", "sum",
      "summe",  "gesamt", "gesamtsumme", "gesamtergebnis", "insgesamt", "total général",
      "totale", "totaal", "totalt",      "total general"};
  static constexpr std::array<std::string_view, 6> kMeans = {"mean",   "average",    "avg",
                                                             "median", "mittelwert", "moyenne"};
  // This runs for every row, so most cells are turned away by their first letter.
  if (cell.size() < 3 || cell.size() > 40 || !absl::ascii_isalpha(cell[0]) ||
      std::string_view("tsgima").find(absl::ascii_tolower(cell[0])) == std::string_view::npos) {
    return Summary::kNone;
  }
  const std::string word = Folded(cell.substr(0, cell.find_first_of(":(")));
  if (std::ranges::count(kSums, word) > 0) return Summary::kSum;
  return std::ranges::count(kMeans, word) > 0 ? Summary::kMean : Summary::kNone;
}

// Counts of cells, by the decimal mark that they need.
struct MarkCounts {
  int point = 0;
  int comma = 0;
  int point_or_groups = 0;  // As 1.234.
  int comma_or_groups = 0;  // As 1,234.
  int whole = 0;
  bool beyond_truth = false;  // Some number is neither 0 nor 1.
  int answers = 0;            // As "1,3", which may be two of them.
  int single_answers = 0;     // Whole numbers of one or two digits.
  int numbers() const { return point + comma + point_or_groups + comma_or_groups + whole; }

  void Add(std::string_view cell) {
    if (cell.empty() || absl::ascii_isalpha(cell[0])) return;
    double quick = 0;
    const bool plain = ParseShortDecimal(cell, '.', quick);
    const std::optional<double> with_point = plain ? quick : ParseNumber(cell, '.');
    // A plain decimal's point could also group digits, but only before three of them.
    const size_t mark = cell.find('.');
    const bool needs_point = plain && mark != std::string_view::npos && cell.size() - mark != 4;
    const std::optional<double> with_comma = needs_point ? std::nullopt : ParseNumber(cell, ',');
    if (!with_point && !with_comma) return;
    const double value = with_point ? *with_point : *with_comma;
    beyond_truth |= value != 0 && value != 1;
    if (!with_point || !with_comma) {
      ++(with_point ? point : comma);
      answers += !with_point && cell.size() == 3 && cell[0] != '0' && cell[0] < cell[2];
    } else if (*with_point == *with_comma) {
      ++whole;
      single_answers += cell.size() <= 2;
    } else {
      ++(mark != std::string_view::npos ? point_or_groups : comma_or_groups);
    }
  }

  std::optional<char> Majority() const {
    if (point + comma == 0) return std::nullopt;
    return point >= comma ? '.' : ',';
  }
};

// A column's own numbers decide, then those of the other columns, then the delimiter. `table`
// counts the columns that need each mark.
std::optional<char> DecimalMark(const MarkCounts& column, const MarkCounts& table, char delimiter) {
  if (const std::optional<char> own = column.Majority()) {
    // A decimal comma in one column alone is doubtful beside points, or if each could part two
    // answers.
    const bool answers =
        column.whole > 0 && column.single_answers == column.whole && column.answers == column.comma;
    const int doubts = (delimiter == ',') + (table.point > 0) + answers;
    if (own == ',' && table.comma == 1 && doubts >= 2) return '.';
    // One slip, "12,34" among the "1,234", must not change what all the others mean.
    const int doubtful = column.point_or_groups + column.comma_or_groups;
    const bool outvoted = own != table.Majority() && doubtful > column.point + column.comma;
    const bool usual = own == '.' && delimiter == ',';
    return outvoted && !usual ? std::nullopt : own;
  }
  if (delimiter == ',') {
    const bool point =
        column.comma_or_groups == 0 ? table.Majority() != ',' : table.point > 0 && table.comma == 0;
    return point ? std::optional('.') : std::nullopt;
  }
  if (table.point > 0 && table.comma > 0) return std::nullopt;
  if (table.Majority()) return table.Majority();
  const bool only_points = column.point_or_groups > 0 && column.comma_or_groups + column.whole == 0;
  return only_points && delimiter != ';' ? std::optional('.') : std::nullopt;
}

// Counts of dates, and of those that can be read in only one order.
struct DateMarks {
  void Add(std::string_view cell) {
    if (!LooksLikeDate(cell)) return;
    ++dates;
    const bool as_day = ParseDate(cell, DateOrder::kDayFirst).has_value();
    if (as_day != ParseDate(cell, DateOrder::kMonthFirst).has_value())
      ++(as_day ? day_first : month_first);
  }

  std::optional<DateOrder> Order() const {
    if ((day_first > 0) == (month_first > 0)) return std::nullopt;
    return day_first > 0 ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
  }

  int dates = 0, day_first = 0, month_first = 0;
};

size_t FirstFilled(std::span<const std::string_view> cells) {
  return std::ranges::find_if_not(cells, &std::string_view::empty) - cells.begin();
}

}  // namespace

Survey::Survey(std::string_view first_rows, const Layout& layout, const TableSettings& settings)
    : repeats_(layout.columns.size()) {
  const size_t width = layout.columns.size();
  std::vector<MarkCounts> columns(width);
  std::vector<DateMarks> dates(width);
  std::set<std::pair<int, std::string>> labels;
  std::pair<int, std::string> previous;
  RecordSplitter records(first_rows, layout.dialect);
  while (records.Next() == RecordSplitter::Outcome::kRecord) {
    if (records.cells().size() < width) continue;
    const auto cells = records.cells().first(width);
    for (size_t i = 0; i < width; ++i) {
      const int numbers = columns[i].numbers();
      settings.strip.empty() ? columns[i].Add(cells[i])
                             : columns[i].Add(Stripped(cells[i], settings.strip));
      if (columns[i].numbers() == numbers) dates[i].Add(cells[i]);
    }
    const size_t column = FirstFilled(cells);
    if (column == width) continue;
    const std::pair<int, std::string> label(column, cells[column]);
    if (!ParseCellNumber(label.second) && !labels.insert(label).second) repeats_[column] = true;
    // Totals never follow totals of the same name.
    if (label == previous && SummaryWord(label.second) != Summary::kNone) categories_.insert(label);
    previous = label;
  }
  MarkCounts table;
  for (const MarkCounts& column : columns) {
    if (const auto mark = column.Majority()) ++(*mark == '.' ? table.point : table.comma);
  }
  DateMarks all_dates;
  for (const DateMarks& column : dates) {
    all_dates.day_first += column.day_first;
    all_dates.month_first += column.month_first;
  }
  for (size_t i = 0; i < width; ++i) {
    const MarkCounts& column = columns[i];
    const bool told = settings.decimal || settings.typed;
    styles_.push_back(
        {.decimal = told ? settings.decimal : DecimalMark(column, table, layout.dialect.delimiter),
         .truth = !column.beyond_truth,
         .numbers = column.numbers() >= dates[i].dates,
         .dates = column.numbers() == 0 || column.numbers() < dates[i].dates,
         .date_order = settings.dates     ? settings.dates
                       : dates[i].Order() ? dates[i].Order()
                                          : all_dates.Order(),
         .strip = settings.strip,
         .typed = settings.typed});
  }
}

std::optional<size_t> Survey::TotalsLabel(std::span<const std::string_view> cells) const {
  const size_t column = FirstFilled(cells);
  if (column == cells.size()) return std::nullopt;
  const Summary summary = SummaryWord(cells[column]);
  // "average" is a common level, so it counts only in a column of labels or numbers.
  if (summary == Summary::kNone || (summary == Summary::kMean && repeats_[column]) ||
      categories_.contains({column, std::string(cells[column])})) {
    return std::nullopt;
  }
  return column;
}

}  // namespace cofit
