// The input is a cell, which is read as a date in each order of day and month.
#include <cmath>
#include <cstdint>

#include "agent/table/source/dates.h"
#include "tests/fuzz/support.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using cofit::DateOrder;
  using cofit::ParseDate;
  using cofit::Require;
  constexpr double kSecond = 1.0 / 86400, kYear2 = -718797, kYear9999 = 2932532;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  const std::optional<double> unambiguous = ParseDate(text);
  for (const DateOrder order : {DateOrder::kDayFirst, DateOrder::kMonthFirst}) {
    const std::optional<double> days = ParseDate(text, order);
    Require(!unambiguous || days == unambiguous, "an order changes no date that needs none");
    if (!days) continue;
    Require(cofit::LooksLikeDate(text), "a date looks like one");
    if (*days < kYear2 || *days > kYear9999) continue;
    const std::optional<double> again = ParseDate(cofit::IsoDate(*days));
    Require(again && std::abs(*again - *days) < kSecond, "a written date reads as itself");
  }
  return 0;
}
