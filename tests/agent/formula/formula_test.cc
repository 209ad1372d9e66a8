#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "absl/strings/str_join.h"
#include "agent/formula/coding.h"
#include "agent/sets/constraints.h"
#include "common/error.h"

namespace cofit {
namespace {

using testing::HasSubstr;
using Results = std::vector<double>;

const Scope& TestScope() {
  static const Scope scope = {
      .levels = {{"g", {"u", "v", "w"}},
                 {"h", {"p", "q"}},
                 {"odd", {"(0,5]", "[5,9)", "a:b", "x]", "<= 2", "it's \"so\""}}}};
  return scope;
}

absl::StatusOr<ModelTerms> Expand(const std::string& text) {
  ASSIGN_OR_RETURN(const Formula formula, ParseFormula({text, "study.toml:3"}));
  return ExpandTerms(formula, std::vector<std::string>{"y", "a", "b", "h"});
}

absl::StatusOr<Predictors> Code(const std::string& text) {
  ASSIGN_OR_RETURN(const ModelTerms terms, Expand(text));
  return CodeTerms(terms, TestScope());
}

std::string NamesOf(const std::string& text) {
  const absl::StatusOr<Predictors> coded = Code(text);
  return coded.ok() ? absl::StrJoin(coded->Names(), "; ") : Message(coded.status());
}

// The columns, and their order, are those of R 4's model.matrix.
TEST(FormulaTest, CodesTermsAsRDoes) {
  for (const auto& [formula, names] : std::vector<std::pair<std::string, std::string>>{
           {"y ~ a:b + c", "intercept; c; a:b"},
           {"y ~ b + a:b", "intercept; b; b:a"},
           {"y ~ g*h", "intercept; g[v]; g[w]; h[q]; g[v]:h[q]; g[w]:h[q]"},
           {"y ~ g:a", "intercept; g[u]:a; g[v]:a; g[w]:a"},
           {"y ~ a + g:a", "intercept; a; a:g[v]; a:g[w]"},
           {"y ~ h/g", "intercept; h[q]; h[p]:g[v]; h[q]:g[v]; h[p]:g[w]; h[q]:g[w]"},
           {"y ~ 0 + h*a", "h[p]; h[q]; a; h[q]:a"},
           {"y ~ 0 + a + a:h", "a; a:h[p]; a:h[q]"},
           {"y ~ h:g - 1", "h[p]:g[u]; h[q]:g[u]; h[p]:g[v]; h[q]:g[v]; h[p]:g[w]; h[q]:g[w]"},
           {"y ~ (a + b + c)^2 - b:a", "intercept; a; b; c; a:c; b:c"},
           {"y ~ (a + b):(c + d)", "intercept; a:c; a:d; b:c; b:d"},
           {"y ~ .^2", "intercept; a; b; h[q]; a:b; a:h[q]; b:h[q]"},
           {"log(y/a) ~ .", "intercept; b; h[q]"},
           {"y ~ a + offset(b) + I(a ** 2)+I(a^2)", "intercept; a; I(a^2)"},
           {"y ~ log(a+1) + I(a*b / 2)", "intercept; log(a + 1); I(a * b/2)"},
           {"y ~ I(g=='v') + factor(h)", "intercept; I(g == \"v\"); factor(h)[q]"},
           {"y ~ 0 + I(a>1)", "I(a > 1)[FALSE]; I(a > 1)[TRUE]"}}) {
    EXPECT_EQ(NamesOf(formula), names) << formula;
  }
}

TEST(FormulaTest, ComputesWithRsPrecedence) {
  const ColumnValues values = {{"a", {1, 4}}, {"b", {-2, 8}}, {"g", {0, 1}}};
  for (const auto& [term, expected] : std::vector<std::pair<std::string, Results>>{
           {"I(-a^2)", {-1, -16}},
           {"I(2^-a * 16)", {8, 1}},
           {"I(a^3^0)", {1, 4}},
           {"I(a - b - 1)", {2, -5}},
           {"I(b/a/2)", {-1, 1}},
           {"I(!a > 2 & b < 0)", {1, 0}},
           {"I(a == 1 | a == 4 & b < 0)", {1, 0}},
           {"I(b > 0 & log(b) > 1)", {0, 1}},
           {"I(('u' != g) * b + TRUE)", {1, 9}},
           {"log2(abs(b))", {1, 3}},
           {"sqrt(a)", {1, 2}},
           {"exp(log1p(a - a) + log10(1) + log(1e0))", {1, 1}}}) {
    const auto coded = Code("y ~ " + term);
    ASSERT_TRUE(coded.ok()) << coded.status();
    EXPECT_EQ(coded->variables[0].Evaluate(values, 2), expected) << term;
  }
  EXPECT_TRUE(std::isnan(Code("y ~ I(!log(b) > 1)")->variables[0].Evaluate(values, 2)[0]));
}

TEST(FormulaTest, RefusalsGiveTheRemedy) {
  for (const auto& [terms, remedy] : std::vector<std::pair<std::string, std::string>>{
           {"a^2", "I(age^2)"},
           {"2*a", "I(2 * age)"},
           {"a > 1", "I(age > 65)"},
           {"(1 | g)", "random effects"},
           {"log(poly(a, 2))", "no function around it"},
           {"sqr(a)", "Did you mean \"sqrt\""},
           {"sqrt(a, 2)", "one argument"},
           {"log(g)", "categorical"},
           {"I(g == 'x')", "u, v, w"},
           {"I(a == 'x')", "`levels`"},
           {"factor(a)", "`levels`"},
           {"I(1 < a < 2)", "a < x & x < b"},
           {"I(a = 1)", "== to compare"},
           {"I(g == 'u)", "never closes"},
           {"a:offset(b)", "cannot interact"},
           {"a:y", "response"}}) {
    EXPECT_THAT(NamesOf("y ~ " + terms),
                testing::AllOf(HasSubstr("study.toml:3"), HasSubstr(remedy)));
  }
}

std::string Joined(int count, const std::string& mark) {
  std::string text = "x0";
  for (int i = 1; i < count; ++i) text += fmt::format("{}x{}", mark, i);
  return text;
}

TEST(FormulaTest, HasLimits) {
  EXPECT_EQ(Code("y ~ " + Joined(10000, "+"))->columns.size(), 10001);
  EXPECT_THAT(NamesOf("y ~ " + Joined(10001, "+")), HasSubstr("10000 terms"));
  EXPECT_THAT(NamesOf("y ~ " + Joined(60, "*")), HasSubstr("10000 terms"));
  EXPECT_THAT(NamesOf("y ~ (" + Joined(90, "+") + ")^50"), HasSubstr("10000 terms"));
  EXPECT_THAT(NamesOf("y ~ odd:g:h:(" + Joined(400, "+") + ")"), HasSubstr("10000 terms"));
  EXPECT_THAT(NamesOf("y ~ " + Joined(9000, ":")), HasSubstr("too many steps"));
  EXPECT_THAT(NamesOf("y ~ " + Joined(200000, "+")), HasSubstr("1 MiB"));
  EXPECT_THAT(NamesOf("y ~ I(" + std::string(999, '!') + "a)"), HasSubstr("nested"));
}

std::string RandomTerms(std::mt19937& random, int depth) {
  const std::vector<std::string> atoms = {"a",
                                          "`b c`",
                                          "`intercept`",
                                          "`p:q[`",
                                          "`m``n`",
                                          "g",
                                          "odd",
                                          "factor(h)",
                                          "log(a+1)",
                                          "I(-a^2/3)",
                                          "I(a >= 1)",
                                          "I(g != 'u')",
                                          "I(odd == 'x]')",
                                          "I(odd == 'it\\'s \"so\"')"};
  if (depth == 0) return atoms[random() % atoms.size()];
  const std::string left = RandomTerms(random, depth - 1);
  const char mark = "+:*/"[random() % 4];
  return fmt::format("({} {} {})", left, mark, RandomTerms(random, depth - 1));
}

TEST(FormulaTest, PredictionsAndConstraintsCanNameEveryTerm) {
  std::mt19937 random(5);
  for (int trial = 0; trial < 150; ++trial) {
    const std::string formula =
        fmt::format("y ~ {} + {}", trial % 2, RandomTerms(random, trial % 3));
    const Predictors coded = *Code(formula);
    const std::vector<std::string> names = coded.Names();
    const auto decoded = DecodeTerms(names, *Expand(formula), TestScope());
    ASSERT_TRUE(decoded.ok()) << decoded.status();
    const auto parts = [](const Predictors& predictors, size_t column) {
      std::vector<std::pair<std::string, std::optional<int>>> list;
      for (const auto& [variable, level] : predictors.columns[column].parts) {
        list.emplace_back(predictors.variables[variable].name, level);
      }
      return list;
    };
    for (size_t j = 0; j < names.size(); ++j) {
      ASSERT_EQ(parts(*decoded, j), parts(coded, j)) << names[j];
      const auto constraints = ParseConstraints(std::vector<Located>{{names[j] + " <= 1"}}, names);
      ASSERT_TRUE(constraints.ok()) << constraints.status();
      ASSERT_GT(constraints->linear[0].normal[j], 0) << names[j];
    }
  }
}

}  // namespace
}  // namespace cofit
