#include "agent/sets/constraints.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "agent/sets/projection.h"
#include "common/error.h"

namespace cofit {
namespace {

using NameList = std::vector<std::string>;

absl::StatusOr<Constraints> Parse(const std::string& text, const NameList& terms = {"a", "b"}) {
  return ParseConstraints(std::vector<Located>{{text, "west.toml:3"}}, terms);
}

// Each row is the normal, the bound, and 1 for an equality.
void ExpectRows(const std::string& text, const std::vector<std::vector<double>>& expected) {
  const auto parsed = Parse(text);
  ASSERT_TRUE(parsed.ok()) << parsed.status();
  std::vector<std::vector<double>> rows;
  for (const LinearConstraint& row : parsed->linear) {
    rows.push_back({row.normal[0], row.normal[1], row.bound, row.equality ? 1.0 : 0.0});
  }
  EXPECT_EQ(rows, expected) << text;
  EXPECT_TRUE(parsed->balls.empty()) << text;
}

void ExpectError(const std::string& text, const std::string& cause,
                 const NameList& terms = {"a", "b"}) {
  const absl::Status status = Parse(text, terms).status();
  EXPECT_EQ(KindOf(status), ErrorKind::kBadInput) << text;
  EXPECT_TRUE(Message(status).starts_with("west.toml:3: ")) << status;
  EXPECT_NE(Message(status).find(cause), std::string::npos) << status;
}

TEST(ParseConstraints, ReadsLinearForms) {
  ExpectRows("a <= 1e-3", {{1, 0, 1e-3, 0}});
  ExpectRows("a>-.5", {{-1, 0, 0.5, 0}});
  ExpectRows("a = b", {{1, -1, 0, 1}});
  ExpectRows("a ≥ 2", {{-1, 0, -2, 0}});
  ExpectRows("0 <= a + 2*b <= 1", {{-1, -2, 0, 0}, {1, 2, 1, 0}});
  ExpectRows("1 >= a >= 0", {{1, 0, 1, 0}, {-1, 0, 0, 0}});
  ExpectRows("-(a - 3*(b + 1))/2 < - -b*2 - 1", {{-0.5, -0.5, -2.5, 0}});
  ExpectRows("-Inf <= a <= 2", {{1, 0, 2, 0}});
  ExpectRows("a <= inf", {});
  ExpectRows("norm(a, b) <= Inf", {});
  ExpectRows("abs(a - b) <= 1", {{1, -1, 1, 0}, {-1, 1, 1, 0}});
  ExpectRows("b >= 2*abs(a)", {{2, -1, 0, 0}, {-2, -1, 0, 0}});
  ExpectRows("norm(a - 1, 2*b) <= 0", {{1, 0, 1, 1}, {0, 2, 0, 1}});
}

TEST(ParseConstraints, ReadsBalls) {
  for (const char* text :
       {"norm(a - 1, 2*b) <= 5", "5 >= norm (a-1, b*2)", "0 <= 2*norm(a - 1, 2*b) + 1 <= 11"}) {
    const auto parsed = Parse(text);
    ASSERT_TRUE(parsed.ok()) << parsed.status();
    ASSERT_EQ(parsed->balls.size(), 1);
    EXPECT_TRUE(std::ranges::equal(Entries(parsed->balls[0].map), std::array{1, 0, 0, 2}));
    EXPECT_EQ(parsed->balls[0].centre, (Vector{{1.0, 0.0}}));
    EXPECT_EQ(parsed->balls[0].radius, 5);
  }
}

TEST(ParseConstraints, MatchesTermsByName) {
  const NameList terms = {"intercept",        "age",        "age2",     "Education[8-12 yrs]",
                          "log(income)",      "I(age^2)",   "Use.Tob",  "gender[male]:age",
                          "volatile acidity", "`free gas`", "abs(age)", "band[<=5]",
                          "gender[male]",     "2020",       "age-age2", "größe",
                          "time[9:30]:age"};
  std::vector<std::pair<std::string, int>> cases = {{"(Intercept)", 0},
                                                    {"`age`", 1},
                                                    {"Education[ 8 - 12yrs ]", 3},
                                                    {"log ( `income` )", 4},
                                                    {"I(age ^ 2)", 5},
                                                    {"age : gender[male]", 7},
                                                    {"`volatile acidity`", 8},
                                                    {"free gas", 9},
                                                    {"`gender[male]:age`", 7},
                                                    {"`2020`", 13},
                                                    {"(age)", 1},
                                                    {"age:time[9:30]", 16}};
  for (int i = 0; i < terms.size(); ++i) {
    if (terms[i] != "2020") cases.emplace_back(terms[i], i);
  }
  for (const auto& [text, term] : cases) {
    const auto parsed = Parse(text + "<=2020", terms);
    ASSERT_TRUE(parsed.ok()) << parsed.status();
    Vector expected = Vector::Zero(terms.size());
    expected[term] = 1;
    EXPECT_EQ(parsed->linear[0].normal, expected) << text;
  }
  EXPECT_EQ(Parse("a - b <= 1", {"a", "b", "a-b"})->linear[0].normal, (Vector{{1.0, -1.0, 0.0}}));
  EXPECT_EQ(Parse("`a`-`b` <= 1", {"a", "b", "a-b"})->linear[0].normal, (Vector{{1.0, -1.0, 0.0}}));
}

TEST(ParseConstraints, ExplainsUnknownTerms) {
  const NameList terms = {"chronic", "health[poor]", "health[good]"};
  ExpectError("cronic >= 0", "Did you mean \"chronic\"?", terms);
  ExpectError("health >= 0", "are health[poor], health[good]", terms);
  ExpectError("health[average] >= 0", "reference level", terms);
  ExpectError("`a-b` >= 0", "\"a-b\" is not a term");
  ExpectError("a:b >= 0", "\"a:b\" is not a term");
  ExpectError("log(a) >= 0", "\"log(a)\" is not a term");
}

TEST(ParseConstraints, ExplainsWhatItCannotTake) {
  for (const char* text : {"a*b <= 1", "1/a <= 1", "a^2 <= 1"}) ExpectError(text, "not linear");
  for (const char* text : {"norm(a, b) >= 1", "abs(a) == 1", "-norm(a, b) <= -1", "a != 1"}) {
    ExpectError(text, "convex");
  }
  for (const char* text : {"norm(a, b) <= -1", "a >= Inf", "a == Inf", "abs(a) <= -1"}) {
    ExpectError(text, "empty");
  }
  for (const char* text : {"", "a", "a <=", "(a <= 1", "a <= 1)", "2a <= 1", "norm() <= 1"}) {
    ExpectError(text, "expected");
  }
  for (const char* text : {"a <= NaN", "Inf*a <= 1", "a + Inf <= 1", "1e300*1e300*a <= 1"}) {
    ExpectError(text, "finite");
  }
  ExpectError("a <= 1e999", "out of range");
  ExpectError("1e-300*a <= 1", "Rescale");
  ExpectError("a/0 <= 1", "zero");
  ExpectError("a - a <= 1", "cancel");
  ExpectError("0 <= 1", "numbers only");
  ExpectError("0 <= a >= 1", "one way");
  ExpectError("norm(a, 1) <= b", "bounded by a number");
  ExpectError("abs(a) + abs(b) <= 1", "only one");
  ExpectError(std::string(100000, '(') + "a", "nest");
}

TEST(ParseConstraints, ReadsVeryLongLines) {
  std::string text(100000, '-');
  for (int i = 0; i < 50000; ++i) text += "a + ";
  ExpectRows(text + "b <= 1", {{50000, 1, 1, 0}});
}

TEST(ParseConstraints, AnyTextGivesASetOrAPlacedError) {
  const NameList pieces = {"a", "b", "a", "b",  "1", "0", "1e99", "Inf", "+", "-", "*",     "/",
                           "(", ")", ",", "<=", ">", "=", " ",    "`",   "[", ":", "norm(", "abs("};
  std::mt19937 random(1);
  int accepted = 0;
  for (int trial = 0; trial < 50000; ++trial) {
    std::string text;
    for (int left = random() % 9; left > 0; --left) {
      text += random() % 20 == 0 ? std::string(1, random()) : pieces[random() % pieces.size()];
    }
    const auto parsed = Parse(text);
    const absl::Status status = parsed.ok() ? MakeSet(*parsed).status() : parsed.status();
    accepted += status.ok();
    ASSERT_TRUE(status.ok() || Message(status).starts_with("west.toml:3: ")) << status;
  }
  EXPECT_GT(accepted, 50);
}

TEST(Violation, IsInTheUnitsAsWritten) {
  EXPECT_EQ(Violation(*Parse("10*a <= 10"), Vector{{3.0, 0.0}}), 20);
  EXPECT_EQ(Violation(*Parse("10*a <= 10"), Vector{{0.0, 0.0}}), 0);
  EXPECT_EQ(Violation(*Parse("a == b"), Vector{{1.0, 3.0}}), 2);
  EXPECT_EQ(Violation(*Parse("norm(a, b) <= 1"), Vector{{3.0, 4.0}}), 4);
  EXPECT_TRUE(std::isnan(Violation(*Parse("0 <= a <= 1"), Vector{{NAN, 0.0}})));
}

TEST(Substitute, KeepsTheViolationOfEveryPoint) {
  std::mt19937 random(2);
  std::normal_distribution<double> normal;
  for (const char* text : {"0 <= a + 2*b <= 1", "a == b + 1", "norm(a - 1, 2*b, a + b) <= 1"}) {
    const Constraints constraints = *Parse(text);
    for (int trial = 0; trial < 50; ++trial) {
      Matrix map(2, 2);
      for (double& value : Entries(map)) value = normal(random);
      const Vector u{{normal(random), normal(random)}};
      const Vector x = map * u;
      EXPECT_NEAR(Violation(Substitute(constraints, map), u), Violation(constraints, x), 1e-13);
    }
  }
}

}  // namespace
}  // namespace cofit
