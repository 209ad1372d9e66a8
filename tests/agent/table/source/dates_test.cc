#include "agent/table/source/dates.h"

#include <gtest/gtest.h>

#include <ctime>
#include <random>

namespace cofit {
namespace {

std::string Spelt(time_t seconds, const char* format) {
  std::tm parts{};
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), format, gmtime_r(&seconds, &parts))};
}

TEST(Dates, EverySpellingOfTheCLibraryIsReadBack) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    const int64_t day = static_cast<int64_t>(random() % 80000) - 40000;
    const time_t moment = 86400 * day + static_cast<int64_t>(random() % 86399) + 1;
    for (const char* format : {"%F", "%Y/%m/%d", "%d %B %Y", "%d%b%Y", "%b %d, %Y", "%d.%m.%Y"})
      ASSERT_EQ(ParseDate(Spelt(moment, format), DateOrder::kDayFirst), day)
          << Spelt(moment, format);
    for (const char* format : {"%F %T", "%FT%T.000Z", "%m/%d/%Y %I:%M:%S %p", "%d%b%Y:%T"}) {
      const std::optional<double> read = ParseDate(Spelt(moment, format), DateOrder::kMonthFirst);
      ASSERT_EQ(IsoDate(read.value_or(0)), Spelt(moment, "%F %T")) << format;
    }
  }
}

TEST(Dates, OtherTextIsNoDate) {
  for (const char* text :
       {"", "2021", "2021-03", "1.2.3", "18-24", "1.5-2000", "may", "10.0.0.1", "1,234,567"})
    EXPECT_FALSE(LooksLikeDate(text) || ParseDate(text, DateOrder::kDayFirst)) << text;
  for (const char* text : {"2021-02-30", "03/04/21", "14-Mar-21", "2021-03-04 25:00", "01/02/2021"})
    EXPECT_TRUE(LooksLikeDate(text) && !ParseDate(text)) << text;
}

TEST(Dates, WhateverIsReadLooksLikeADate) {
  std::mt19937_64 random(2);
  const std::vector<std::string> pieces = {"2021", "1", "02", "31", "-", "/",   ".",
                                           " ",    ",", "T",  ":",  "+", "mar", "Z"};
  int dates = 0;
  for (int trial = 0; trial < 300000; ++trial) {
    std::string text;
    for (size_t k = 3 + random() % 5; k > 0; --k) text += pieces[random() % pieces.size()];
    if (!ParseDate(text, DateOrder::kDayFirst)) continue;
    ++dates;
    ASSERT_TRUE(LooksLikeDate(text)) << text;
  }
  EXPECT_GT(dates, 20);
}

}  // namespace

}  // namespace cofit
