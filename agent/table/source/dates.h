// Dates as tables spell them. A date is the days from 1970-01-01, and a time of day is a fraction.
#ifndef COFIT_AGENT_TABLE_SOURCE_DATES_H_
#define COFIT_AGENT_TABLE_SOURCE_DATES_H_

#include <optional>
#include <string>
#include <string_view>

#include "common/site.h"

namespace cofit {

// Reads 2024-01-31, 31 Jan 2024, 31jan2024 and January 31, 2024; and 31/01/2024 or 01/31/2024 if
// `order` says which. Any may have a time after it.
std::optional<double> ParseDate(std::string_view text, std::optional<DateOrder> order = {});

// The day as it is written, whatever time and zone follow.
std::optional<double> ParseDay(std::string_view text, std::optional<DateOrder> order = {});

// Whether it is a date in some order, or would be one but for a slip or a year of two digits.
bool LooksLikeDate(std::string_view text);

// With the time, to the second, unless that is midnight.
std::string IsoDate(double days);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_SOURCE_DATES_H_
