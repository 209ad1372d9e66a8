// Responses, strata, counts, subsets, derived columns and `site`, as ReadDesign gives them.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <fstream>

#include "agent/design/levels.h"
#include "agent/design/read.h"
#include "common/error.h"

namespace cofit {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;

class ModelRowsTest : public testing::Test {
 protected:
  ModelRowsTest() { model_.sites = {"west", "East"}; }
  void TearDown() override { std::remove(table_.path.c_str()); }

  void Write(const std::string& text) const { std::ofstream(table_.path) << text; }

  absl::StatusOr<Design> Read(const std::string& formula) {
    model_.formula = {formula, "study.toml:3"};
    return ReadDesign(model_, table_, {Storage::kPlain, /*sketch=*/true});
  }
  Design Good(const std::string& formula) { return Read(formula).value(); }
  std::string Fault(const std::string& formula) { return Message(Read(formula).status()); }

  FoundLevels Found(const std::string& formula) {
    model_.formula = {formula, "study.toml:3"};
    return FindLevels(model_, {&table_, 1}).value();
  }

  static std::vector<double> Kept(const Design& design, int variable) {
    BlockValues room;
    const View values = VariableValues(design, design.blocks[0], variable, room);
    return {values.begin(), values.end()};
  }

  // Each row's key as the first row that has it.
  static std::vector<int> Groups(const std::vector<uint64_t>& keys) {
    std::vector<int> groups;
    for (const uint64_t key : keys)
      groups.push_back(static_cast<int>(std::ranges::find(keys, key) - keys.begin()));
    return groups;
  }

  ModelSettings model_;
  TableSettings table_{.path = fmt::format("{}{}-rows.csv", testing::TempDir(), getpid()),
                       .site = "west"};
};

TEST_F(ModelRowsTest, EventsComeInEveryCoding) {
  Write("t,a,b,c,d,e,x\n1,0,1,FALSE,alive,1,1\n2,1,2,TRUE,dead,1,2\n4,2,2,TRUE,dead,1,4\n");
  model_.loss = "weibull";
  model_.levels = {{"d", {"alive", "dead"}}};
  for (const auto& [response, codes] :
       std::vector<std::pair<std::string, std::optional<EventCodes>>>{
           {"Surv(t, b)", EventCodes::kOneAndTwo},
           {"Surv(event = c, t)", EventCodes::kZeroAndOne},
           {"survival::Surv(t, d)", std::nullopt},
           {"Surv(t, a > 0)", std::nullopt}}) {
    const Design design = Good(response + " ~ x");
    EXPECT_THAT(design.blocks[0].y, ElementsAre(0, 1, 1)) << response;
    EXPECT_THAT(Kept(design, design.event_variable), ElementsAre(0, 1, 1)) << response;
    EXPECT_THAT(design.variables[design.event_variable].labels, ElementsAre("censored", "event"));
    EXPECT_THAT(design.blocks[0].time, ElementsAre(0, std::log(2), std::log(4)));
    EXPECT_EQ(design.event_codes, codes) << response;
  }
  EXPECT_EQ(Good("Surv(t, e) ~ x").event_codes, EventCodes::kOnlyOnes);
  EXPECT_THAT(Good("Surv(t) ~ x").blocks[0].y, ElementsAre(1, 1, 1));
  EXPECT_THAT(Fault("Surv(t, a) ~ x"), AllOf(HasSubstr("rows.csv:4"), HasSubstr("line 2")));
  EXPECT_THAT(Fault("Surv(t, x) ~ 1"), AllOf(HasSubstr("rows.csv:4"), HasSubstr("0 or 1")));
  EXPECT_THAT(Fault("Surv(a, b) ~ x"), AllOf(HasSubstr("rows.csv:2"), HasSubstr("above zero")));
  EXPECT_THAT(Fault("Surv(a, t, b) ~ x"), HasSubstr("\"cox\""));
  EXPECT_THAT(Fault("Surv(t, b) ~ strata(x)"), HasSubstr("only Cox's model"));
  EXPECT_THAT(Fault("t ~ x"), HasSubstr("Surv(time, event)"));
  model_.loss = "squared";
  EXPECT_THAT(Fault("Surv(t, b) ~ x"), HasSubstr("\"weibull\""));
}

TEST_F(ModelRowsTest, CoxHasStartsAndStrata) {
  Write("s,t,e,x,g,k\n-2,-1,1,1,u,1\n0,2,0,2,v,1.0\n1,3,1,3,u,2\n1,4,1,4,u,1\n1,5,1,5,,1\n");
  model_.loss = "cox";
  const Design design = Good("Surv(s, t, e) ~ . + strata(g, k) + strata(site) - 1");
  EXPECT_THAT(design.terms, ElementsAre("intercept", "x"));
  EXPECT_THAT(design.blocks[0].start, ElementsAre(-2, 0, 1, 1));
  EXPECT_THAT(design.blocks[0].time, ElementsAre(-1, 2, 3, 4));
  EXPECT_THAT(Groups(design.blocks[0].stratum), ElementsAre(0, 1, 2, 0));
  EXPECT_THAT(design.dropped_by_reason, ElementsAre(Pair("missing g", 1)));
  EXPECT_FALSE(design.uses_member);
  EXPECT_TRUE(Good("Surv(t, e) ~ x + strata(site)").blocks[0].stratum.empty());
  EXPECT_THAT(Groups(Good("Surv(t, e) ~ x + strata(site, x > 2)").blocks[0].stratum),
              ElementsAre(0, 0, 2, 2, 2));
  EXPECT_THAT(Fault("Surv(t, e) ~ x + strata(g)"), HasSubstr("strata(site)"));
  EXPECT_THAT(Fault("Surv(t, e) ~ strata(site)"), HasSubstr("nothing to fit"));
  EXPECT_THAT(Fault("Surv(k, t, e) ~ x + strata(site)"),
              AllOf(HasSubstr("rows.csv:2"), HasSubstr("`subset`")));

  // The columns are those of coxph.
  model_.levels = Found("Surv(t, e) ~ x * strata(g) + strata(k, site)").levels;
  EXPECT_THAT(model_.levels, ElementsAre(Pair("g", ElementsAre("u", "v"))));
  const Design crossed = Good("Surv(t, e) ~ x * strata(g) + strata(site)");
  EXPECT_THAT(crossed.terms, ElementsAre("intercept", "x", "x:strata(g)[v]"));
  EXPECT_THAT(crossed.formula_terms, ElementsAre("", "x", "x:strata(g)"));
  const Design nested = Good("Surv(t, e) ~ x:strata(g) + strata(site)");
  EXPECT_THAT(nested.terms, ElementsAre("intercept", "x:strata(g)[u]", "x:strata(g)[v]"));
  EXPECT_THAT(Groups(nested.blocks[0].stratum), ElementsAre(0, 1, 0, 0));
}

TEST_F(ModelRowsTest, ClassesMayBeNumbers) {
  Write("y,x\n10,1\n2,2\n3,3\n");
  model_.loss = "ordinal";
  EXPECT_THAT(Fault("y ~ x"), HasSubstr("`levels`"));
  model_.levels = Found("y ~ x").levels;
  const Design design = Good("ordered(y) ~ 0 + x");
  EXPECT_THAT(design.classes, ElementsAre("2", "3", "10"));
  EXPECT_THAT(design.blocks[0].y, ElementsAre(2, 0, 1));
  EXPECT_TRUE(design.intercept);
  model_.loss = "multinomial";
  EXPECT_THAT(Fault("y ~ offset(x)"), HasSubstr("no meaning"));
}

TEST_F(ModelRowsTest, CountsMultiplyTheWeights) {
  Write("s,f,w,n,k,x\n1,3,0.5,3,2,1\n0,0,1,1,1,2\n2,0,1,0,1,3\n5,0,2,1,1,4\n");
  model_.loss = "logistic";
  model_.weights = "w";
  model_.frequencies = "n";
  model_.cross_validation = {.fold_column = "k"};
  const Design design = Good("cbind(s, f) ~ .");
  const RowBlock& block = design.blocks[0];
  EXPECT_THAT(design.terms, ElementsAre("intercept", "x"));
  EXPECT_THAT(block.y, ElementsAre(0.25, 1));
  EXPECT_THAT(block.trials, ElementsAre(4, 5));
  EXPECT_THAT(block.frequency, ElementsAre(3, 1));
  EXPECT_THAT(block.weight, ElementsAre(6, 10));
  EXPECT_THAT(block.fold, ElementsAre(1, 0));
  EXPECT_THAT(design.dropped_by_reason,
              ElementsAre(Pair("no trials", 1), Pair("zero frequency", 1)));
  EXPECT_THAT(Fault("cbind(s, -s) ~ x"), HasSubstr("cannot be negative"));
  model_.cross_validation->fold_column = "f";
  EXPECT_THAT(Fault("cbind(s, f) ~ x"), AllOf(HasSubstr("rows.csv:5"), HasSubstr("from 1")));
  model_.frequencies = "w";
  EXPECT_THAT(Fault("cbind(s, f) ~ x"), AllOf(HasSubstr("rows.csv:2"), HasSubstr("whole number")));
}

TEST_F(ModelRowsTest, IdentifiersThatLookLikeOneNumberStayApart) {
  Write("y,id\n1,12345678901234567890\n2,12345678901234567891\n3,00e1\n4,00e2\n5,00e1\n");
  model_.cluster = "id";
  EXPECT_THAT(Groups(Good("y ~ 1").blocks[0].cluster), ElementsAre(0, 1, 2, 3, 2));
}

TEST_F(ModelRowsTest, RowsOutsideTheSubsetCauseNoFault) {
  Write("y,t,g,a\n1,1,u,1\n2,0,other,1\nword,2,v,NA\n4,4,v,1\n5,5,w,0\n");
  model_.derive = {{"rate", {"y / span", "study.toml:1"}}, {"span", {"2 * t", "study.toml:2"}}};
  model_.subsets = {{"g != 'other'", "study.toml:4"}, {"a > 0", "study.toml:5"}};
  model_.levels = Found("rate ~ g + offset(log(t))").levels;
  EXPECT_THAT(model_.levels, ElementsAre(Pair("g", ElementsAre("u", "v"))));
  const Design design = Good("rate ~ g + offset(log(t))");
  EXPECT_THAT(design.blocks[0].y, ElementsAre(0.5, 0.5));
  EXPECT_THAT(design.dropped_by_reason, ElementsAre(Pair("outside the subset", 3)));
  EXPECT_THAT(design.columns, ElementsAre("y", "t", "g", "a"));
  EXPECT_EQ(NamedColumns(model_), design.columns);

  model_.subsets.clear();
  EXPECT_THAT(Fault("a ~ offset(log(t))"), AllOf(HasSubstr("`subset`"), Not(HasSubstr("+ 1"))));
  model_.subsets = {{"y > 1", "study.toml:4"}};
  EXPECT_THAT(Fault("a ~ t"), HasSubstr("rows.csv:4"));
  model_.subsets = {{"t + 1", "study.toml:4"}};
  EXPECT_THAT(Fault("a ~ t"), AllOf(HasSubstr("study.toml:4"), HasSubstr("a condition")));

  // The ledger is told of the same rows as if the others were not there.
  model_.subsets.clear();
  Write("y,t,g,a\n4,4,v,1\n1,1,u,1\n");
  EXPECT_EQ(Good("a ~ t").sketch->used.hashes, design.sketch->used.hashes);
}

TEST_F(ModelRowsTest, DerivedColumnsHaveLimits) {
  Write("y,a\n1,1\n");
  model_.derive = {{"p", {"q + 1", "study.toml:1"}}, {"q", {"a * p", "study.toml:2"}}};
  EXPECT_THAT(Fault("y ~ a"), HasSubstr("cycle p, q, p"));
  model_.derive = {{"d0", {"a", "study.toml:1"}}};
  for (int k = 1; k < 60; ++k)
    model_.derive[fmt::format("d{}", k)] = {fmt::format("d{0} + d{0}", k - 1), "study.toml:1"};
  EXPECT_THAT(Fault("y ~ d59"), HasSubstr("too long"));
}

TEST_F(ModelRowsTest, AGuardedMissingValueKeepsItsRow) {
  Write("y,x,g,h,day\n1,NA,,p,1970-01-02\n2,5,u,q,2024-02-29\n3,50,v,q,1969-12-31 23:00\n");
  const Design design = Good("y ~ 0 + ifelse(is.na(x), -1, x) + as.Date(day)");
  EXPECT_THAT(design.blocks[0].x, ElementsAre(-1, 5, 50, 1, 19782, -1));
  EXPECT_EQ(Good("y ~ is.na(x) + x").rows, 2);
  EXPECT_EQ(Good("y ~ is.na(g)").rows, 3);
  EXPECT_THAT(Good("y ~ cut(x, c(0, 2, 9))").dropped_by_reason,
              ElementsAre(Pair("missing cut(x, c(0, 2, 9))", 1), Pair("missing x", 1)));
  EXPECT_THAT(Found("y ~ ifelse(is.na(g), 'none', g) + h").levels["h"], ElementsAre("p", "q"));
  EXPECT_THAT(Fault("y ~ as.Date(x)"), AllOf(HasSubstr("rows.csv:3"), HasSubstr("not a date")));
}

TEST_F(ModelRowsTest, AnEmptyColumnIsBlamedAndNotTheLabelsBesideIt) {
  Write("y,x,g\n1,,u\n2,,v\n");
  const FoundLevels found = Found("y ~ x + g");
  EXPECT_TRUE(found.unused.empty());
  model_.levels = found.levels;
  EXPECT_THAT(Fault("y ~ x + g"), HasSubstr("no usable row is left (missing x: 2)"));
}

TEST_F(ModelRowsTest, SiteIsTheMemberUnlessItIsAColumn) {
  Write("y\n1\n");
  const Design design = Good("y ~ site");
  EXPECT_THAT(design.terms, ElementsAre("intercept", "site[west]"));
  EXPECT_THAT(design.blocks[0].x, ElementsAre(1, 1));
  EXPECT_THAT(design.columns, ElementsAre("y"));
  EXPECT_TRUE(design.uses_member);
  model_.levels = {{"site", {"north", "East"}}};
  EXPECT_THAT(Fault("y ~ site"), HasSubstr("`levels.site`"));
  model_.levels.clear();
  Write("y,site\n1,7\n");
  EXPECT_THAT(Good("y ~ site").blocks[0].x, ElementsAre(1, 7));
}

// However a formula picks out a row, the policy is shown that row by itself.
TEST_F(ModelRowsTest, ThePolicySeesWhatSinglesOutARow) {
  Write("y,id\n0.3,1\n0.5,2\n0.9,3\n0.7,4\n");
  model_.derive = {{"one", {"id == 2", "study.toml:1"}},
                   {"d", {"y * one + id", "study.toml:2"}},
                   {"w", {"y + one", "study.toml:3"}}};
  const auto shows_the_row = [](const Design& design) {
    for (int v = 0; v < design.variables.size(); ++v) {
      if (design.variables[v].entangled && Kept(design, v) == std::vector<double>{0, 1, 0, 0})
        return true;
    }
    return false;
  };
  for (const char* formula :
       {"y ~ d", "y ~ ifelse(id == 2, 1, id^2)", "y ~ pmax(id / 9, one)",
        "y ~ as.numeric(cut(id, 0:4))", "y ~ ns(d, Boundary.knots = c(0, 9))", "y ~ poly(d, 2)"}) {
    EXPECT_TRUE(shows_the_row(Good(formula))) << formula;
  }
  EXPECT_FALSE(shows_the_row(Good("y ~ id")));
  model_.loss = "logistic";
  EXPECT_TRUE(shows_the_row(Good("cbind(y, id + one) ~ 1")));
  model_.weights = "w";
  EXPECT_TRUE(shows_the_row(Good("y ~ id")));
}

}  // namespace
}  // namespace cofit
