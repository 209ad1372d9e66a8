#include "agent/table/source/dates.h"

#include <fmt/core.h>

#include <array>
#include <chrono>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace cofit {
namespace {

constexpr int kSecondsInADay = 86400;

// A number, or a month's name.
struct DateField {
  int value = 0;
  size_t digits = 0;  // None for a name.
};

class DateScanner {
 public:
  explicit DateScanner(std::string_view text) : rest_(text) {}

  std::optional<std::array<DateField, 3>> Fields() {
    std::array<DateField, 3> fields;
    for (size_t k = 0; k < fields.size(); ++k) {
      const std::string_view before = rest_;
      if (k > 0 && Take("-/., ")) Take(" ");
      const std::string_view mark = before.substr(0, before.size() - rest_.size());
      const std::optional<DateField> field = NumberOrMonth();
      if (!field) return std::nullopt;
      fields[k] = *field;
      // Numbers are parted by one mark, so that "1.5-2000" is no date.
      const bool numbers =
          k > 0 && field->digits > 0 && fields[k - 1].digits > 0 && fields[0].digits > 0;
      if (numbers && (mark.find_first_of("-/.") != 0 || (k == 2 && mark != mark_)))
        return std::nullopt;
      mark_ = mark;
    }
    return fields;
  }

  // As a fraction of a day in UTC; zero if the text has ended.
  std::optional<double> Time() {
    if (rest_.empty()) return 0;
    if (!Take("T :")) return std::nullopt;
    const DateField hours = Number(2), minutes = Take(":") ? Number(2) : DateField();
    if (hours.digits == 0 || minutes.digits != 2 || hours.value > 24 || minutes.value > 59)
      return std::nullopt;
    double seconds = Take(":") ? Number(2).value : 0;
    if (Take(".,")) {
      const DateField fraction = Number(9);
      seconds += fraction.value / std::pow(10, fraction.digits);
    }
    Take(" ");
    int hour = hours.value;
    if (const std::string word = absl::AsciiStrToLower(std::string(rest_));
        word == "am" || word == "pm") {
      hour = hour % 12 + (word == "pm" ? 12 : 0);
    } else if (const int sign = rest_.starts_with('-') ? -1 : 1; Take("+-")) {
      seconds -= sign * 3600 * Number(2).value;
      Take(":");
      seconds -= sign * 60 * Number(2).value;
      if (!rest_.empty()) return std::nullopt;
    } else if (!word.empty() && word != "z" && word != "utc") {
      return std::nullopt;
    }
    return (3600 * hour + 60 * minutes.value + seconds) / kSecondsInADay;
  }

 private:
  bool Take(std::string_view marks) {
    if (rest_.empty() || marks.find(rest_[0]) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }

  DateField Number(size_t most_digits) {
    DateField field;
    for (; field.digits < most_digits && !rest_.empty() && absl::ascii_isdigit(rest_[0]);
         rest_.remove_prefix(1))
      field = {10 * field.value + rest_[0] - '0', field.digits + 1};
    return field;
  }

  std::optional<DateField> NumberOrMonth() {
    constexpr std::array<absl::string_view, 12> kMonths = {
        "january", "february", "march",     "april",   "may",      "june",
        "july",    "august",   "september", "october", "november", "december"};
    if (const DateField number = Number(4); number.digits > 0) return number;
    const size_t letters = std::ranges::find_if_not(rest_, absl::ascii_isalpha) - rest_.begin();
    const absl::string_view word(rest_.data(), letters);
    rest_.remove_prefix(letters);
    for (int month = 0; month < kMonths.size() && letters >= 3; ++month) {
      if (absl::StartsWithIgnoreCase(kMonths[month], word)) return DateField{month + 1};
    }
    return std::nullopt;
  }

  std::string_view rest_, mark_;
};

struct DayAndTime {
  double day, time;
};

std::optional<DayAndTime> ParseDayAndTime(std::string_view text, std::optional<DateOrder> order) {
  DateScanner scanner(text);
  const auto fields = scanner.Fields();
  const std::optional<double> time = fields ? scanner.Time() : std::nullopt;
  if (!time) return std::nullopt;
  auto [day, month, year] = *fields;
  if (day.digits == 4) {
    std::swap(day, year);
  } else if (day.digits == 0 || (month.digits > 0 && order == DateOrder::kMonthFirst)) {
    std::swap(day, month);
  } else if (month.digits > 0 && !order) {
    return std::nullopt;
  }
  if (year.digits != 4 || day.digits == 0 || day.digits > 2 || month.digits > 2)
    return std::nullopt;
  const std::chrono::year_month_day date{
      std::chrono::year(year.value), std::chrono::month(month.value), std::chrono::day(day.value)};
  if (!date.ok()) return std::nullopt;
  return DayAndTime{static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count()),
                    *time};
}

}  // namespace

std::optional<double> ParseDate(std::string_view text, std::optional<DateOrder> order) {
  const std::optional<DayAndTime> parsed = ParseDayAndTime(text, order);
  return parsed ? std::optional(parsed->day + parsed->time) : std::nullopt;
}

std::optional<double> ParseDay(std::string_view text, std::optional<DateOrder> order) {
  const std::optional<DayAndTime> parsed = ParseDayAndTime(text, order);
  return parsed ? std::optional(parsed->day) : std::nullopt;
}

bool LooksLikeDate(std::string_view text) {
  DateScanner scanner(text);
  const auto fields = scanner.Fields();
  if (!fields) return false;
  const auto& [first, second, last] = *fields;
  const bool year_first = first.digits == 4 && last.digits <= 2;
  const bool year_last = first.value <= 31 && (last.digits == 2 || last.digits == 4);
  return second.value <= 31 && (year_first || year_last) &&
         (scanner.Time() || year_first || last.digits == 4);
}

std::string IsoDate(double days) {
  constexpr double kFirstDay = -719162, kLastDay = 2932896;  // Of the years 1 and 9999.
  if (!(days >= kFirstDay && days <= kLastDay)) return fmt::format("no date: {}", days);
  const std::chrono::sys_seconds moment{std::chrono::seconds(std::llround(days * kSecondsInADay))};
  const auto day = std::chrono::floor<std::chrono::days>(moment);
  const std::chrono::year_month_day date(day);
  const int64_t seconds = (moment - day).count();
  return fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day())) +
         (seconds == 0
              ? ""
              : fmt::format(" {:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60));
}

}  // namespace cofit
