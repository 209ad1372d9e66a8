#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "agent/formula/variable.h"
#include "common/error.h"

namespace cofit {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;
using Outputs = std::vector<double>;

absl::StatusOr<std::vector<Variable>> Columns(const std::string& text) {
  const Located source{text, "study.toml:3"};
  ASSIGN_OR_RETURN(const FormulaNode node, ParseExpression(source));
  return CompileColumns(source, node, {.levels = {{"g", {"u", "v", "w"}}}});
}

// With -99 for a missing value.
Outputs ValuesOf(const std::string& text, const Outputs& x, int column = 0) {
  const Variable variable = Columns(text).value().at(column);
  ColumnValues columns;
  for (const Input& input : variable.inputs) columns[input.Id()] = x;
  Outputs values = variable.Evaluate(columns, static_cast<int>(x.size()));
  std::ranges::replace_if(values, IsMissing, -99);
  return values;
}

// The figures are R's, at a point below the boundary, one inside and one above.
TEST(FunctionsTest, SplinesAreThoseOfR) {
  const std::vector<std::pair<std::string, std::vector<Outputs>>> cases = {
      {"ns(x, knots = c(6, 4), Boundary.knots = c(1, 9))",
       {{0.1064064713917, -0.1144353130460, -0.5510204081633},
        {-0.2837505903780, 0.4829386125671, 0.4693877551020},
        {0.1773441189862, -0.3018366328544, 1.0816326530612}}},
      {"splines::bs(x, knots = 4, deg = 2, Boundary.knots = c(1, 9))",
       {{-0.8194444444444, 0.7222222222222, 0.025}, {1 / 24.0, 1 / 6.0, -0.465}, {0, 0, 1.44}}}};
  for (const auto& [call, columns] : cases) {
    ASSERT_EQ(Columns(call).value().size(), 3);
    for (int k = 0; k < 3; ++k)
      EXPECT_THAT(ValuesOf(call, {0, 3, 10}, k), Pointwise(DoubleNear(1e-12), columns[k])) << call;
  }
}

TEST(FunctionsTest, GiveTheValuesOfR) {
  for (const auto& [call, expected] : std::vector<std::pair<std::string, Outputs>>{
           {"cut(x, c(0, 1, 2))", {-99, 0, 1, -99}},
           {"cut(x, 0:2, include.lowest = T)", {0, 0, 1, -99}},
           {"cut(x, 0:2, right = FALSE)", {0, 1, -99, -99}},
           {"cut(x, seq(0, 2, by = 1), FALSE, TRUE, FALSE)", {1, 2, 2, -99}},
           {"factor(x, levels = c(2, 0))", {1, -99, 0, -99}},
           {"factor(x, 0:2, c('b', 'a', 'b'))", {0, 1, 0, -99}},
           {"relevel(g, ref = 'w')", {1, 2, 0, -99}},
           {"relevel(g, 2)", {1, 0, 2, -99}},
           {"as.numeric(g)", {1, 2, 3, -99}},
           {"g %in% c('u', 'w')", {1, 0, 1, 0}},
           {"x + 1 %in% 1:2", {1, 2, 3, -99}},
           {"ifelse(is.na(x), 7, x)", {0, 1, 2, 7}},
           {"ifelse(x > 0, log(x, base = 2), NA)", {-99, 0, 1, -99}},
           {"ifelse(x > 1, 'B', 'a')", {0, 0, 1, -99}},
           {"pmin(x, 1.5, 3 * x - 1)", {-1, 1, 1.5, -99}},
           {"pmax(x, 1L, na.rm = TRUE)", {1, 1, 2, 1}},
           {"round(x + 0.5)", {0, 2, 2, -99}},
           {"round(x / 8, 2)", {0, 0.12, 0.25, -99}},
           {"(x - 2) %% 3 + 10 * ((x - 1) %/% 2)", {-9, 2, 0, -99}},
           {"as.Date('2000-03-01') + x", {11017, 11018, 11019, -99}},
           {"scale(x, center = 1, scale = 4)", {-0.25, 0, 0.25, -99}}}) {
    EXPECT_EQ(ValuesOf(call, {0, 1, 2, kMissing}), expected) << call;
  }
  // What is undefined is not missing, so it will be an error and will not drop the row.
  EXPECT_TRUE(std::isnan(ValuesOf("cut(log(x), 0:2)", {-1})[0]));
}

// If an operand were compiled twice, this would take 2^40 steps.
TEST(FunctionsTest, NestedComparisonsOfLabelsAreCompiledOnce) {
  std::string text = "g";
  for (int k = 0; k < 40; ++k) text = fmt::format("ifelse({} == 'u', 'u', 'v')", text);
  EXPECT_THAT(ValuesOf(text, {0}), ElementsAre(0));
}

TEST(FunctionsTest, IntervalsHaveTheLabelsOfR) {
  EXPECT_THAT(Columns("cut(x, c(-Inf, 0, 12345, Inf))")->front().labels,
              ElementsAre("(-Inf,0]", "(0,1.23e+04]", "(1.23e+04, Inf]"));
  EXPECT_THAT(Columns("cut(x, c(0, 60, Inf))")->front().labels, ElementsAre("(0,60]", "(60,Inf]"));
  EXPECT_THAT(Columns("cut(x, 2000:2002, right = F, include.lowest = T)")->front().labels,
              ElementsAre("[2000,2001)", "[2001,2002]"));
}

TEST(FunctionsTest, RefusalsGiveTheRemedy) {
  for (const auto& [call, remedy] : std::vector<std::pair<std::string, std::string>>{
           {"ns(x, df = 4)", "knots that split the rows"},
           {"bs(x, knots = 3)", "`Boundary.knots`"},
           {"ns(x, 3, Boundary.knots = 0:1)", "quantiles"},
           {"ns(x, knots = 1, Boundary.knots = 0:1)", "strictly between"},
           {"cut(x, 3)", "the breaks themselves"},
           {"cut(x, c(0, z))", "cannot use a column"},
           {"cut(x, 0:2, labels = 'a')", "1 labels for 2 intervals"},
           {"cut(x, 0:2, rigth = FALSE)", "Did you mean \"right\""},
           {"cut(x, 1:1e9)", "10000 values"},
           {"factor(x + 1)", "levels = c("},
           {"ordered(g)", "polynomial contrasts"},
           {"relevel(g, ref = 'z')", "u, v, w"},
           {"ifelse(x > 0, 'a', 1)", "Make them alike"},
           {"as.Date('2023-02-29')", "2024-01-31"},
           {"x - mean(x)", "Each site would compute another"},
           {"sin(x)", "a function of R that cofit does not have"},
           {"Surv(x)", "left of ~"}}) {
    EXPECT_THAT(Message(Columns(call).status()),
                testing::AllOf(HasSubstr("study.toml:3"), HasSubstr(remedy)));
  }
}

}  // namespace
}  // namespace cofit
