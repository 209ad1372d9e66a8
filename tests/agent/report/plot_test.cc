#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <set>

#include "agent/report/plot/figure.h"

namespace cofit::plot {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

std::vector<std::string> Labels(const Axis& axis, const std::vector<double>& values) {
  const Scale scale(axis, values, 300);
  std::vector<std::string> labels;
  for (const Tick& tick : scale.ticks()) {
    if (tick.label.empty()) continue;
    labels.push_back(tick.label + (tick.exponent.empty() ? "" : "^" + tick.exponent));
  }
  return labels;
}

TEST(Scale, TicksAreRoundNumbers) {
  EXPECT_THAT(Labels({}, {-0.21, 0.43}), ElementsAre("−0.2", "0.0", "0.2", "0.4"));
  EXPECT_THAT(Labels({.whole = true}, {1, 2}), ElementsAre("1", "2"));
  EXPECT_THAT(Labels({.log = true}, {0.5, 6}), ElementsAre("0.5", "1", "2", "5"));
  EXPECT_THAT(Labels({.log = true}, {1e-3, 1}), ElementsAre("10^−3", "10^−2", "10^−1", "10^0"));
}

TEST(Scale, AnyRangeHoldsItsDataAndHasDistinctLabels) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(0, 1);
  for (int trial = 0; trial < 2000; ++trial) {
    const Axis axis{.log = trial % 2 == 0};
    const double a = std::pow(10, 60 * unit(random) - 30);
    const double b = trial % 7 == 0 ? a : a * (1 + std::pow(10, 20 * unit(random) - 6));
    const double sign = !axis.log && trial % 3 == 0 ? -1 : 1;
    const std::vector<double> values = {sign * a, sign * b};
    SCOPED_TRACE(testing::PrintToString(values));
    const Scale scale(axis, values, 300);
    ASSERT_TRUE(scale.Contains(values[0]) && scale.Contains(values[1]));
    const std::vector<std::string> labels = Labels(axis, values);
    ASSERT_GE(labels.size(), 2);
    ASSERT_LE(labels.size(), 10);
    ASSERT_EQ(std::set(labels.begin(), labels.end()).size(), labels.size());
  }
}

TEST(Svg, TextStaysTextAndBecomesValidUtf8) {
  EXPECT_EQ(Escape("<a b=\"c\">&'\x1b"), "&lt;a b=&quot;c&quot;&gt;&amp;&#39; ");
  EXPECT_EQ(Printable("é\xE9 \xC0\xAF年"), "é\uFFFD \uFFFD\uFFFD年");
  EXPECT_EQ(Shorten("äöüabcdéèê", 7), "äöü…éèê");
}

TEST(Figure, APointThatCannotBeShownIsAGap) {
  Panel panel{.x = {.low = 0, .high = 4},
              .y = {.log = true, .low = 1, .high = 100},
              .width = 400,
              .height = 200};
  panel.Line({{0, 1}, {1, 10}, {2, 0}, {3, 100}, {4, 10}, {NAN, INFINITY}}, {});
  EXPECT_THAT(ToSvg("", {panel}),
              HasSubstr("\"M0.00 200.00L100.00 100.00M300.00 0.00L400.00 100.00\""));
}

TEST(Figure, EscapesEveryPieceOfText) {
  Panel panel{.title = "<b>", .x = {.label = "<b>"}, .y = {.ticks = {{1, "<b>", "<b>"}}}};
  panel.Rectangle({0, 0}, {2, 2}, {.fill = "<b>"}, "<b>");
  panel.Text({1, 1}, "<b>");
  const std::string svg = ToSvg("<b>", {panel, Panel()}, 2);
  EXPECT_THAT(svg, HasSubstr("&lt;b&gt;"));
  EXPECT_THAT(svg, Not(HasSubstr("<b>")));
  EXPECT_THAT(svg, Not(HasSubstr("nan")));
}

}  // namespace
}  // namespace cofit::plot
