#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <random>

#include "agent/design/read.h"
#include "common/error.h"

namespace cofit {
namespace {

using TermNames = std::vector<std::string>;
using Doubles = std::vector<double>;

class DesignTest : public testing::Test {
 protected:
  void TearDown() override { std::remove(path_.c_str()); }

  absl::StatusOr<Design> Read(const std::string& formula, const std::string& text) {
    std::ofstream(path_, std::ios::binary) << text;
    model_.formula = {formula, "study.toml:3"};
    table_.path = path_;
    return ReadDesign(model_, table_);
  }

  Design Good(const std::string& formula, const std::string& text) {
    auto design = Read(formula, text);
    if (!design.ok()) throw std::runtime_error(Message(design.status()));
    return *std::move(design);
  }

  void ExpectError(const std::string& formula, const std::string& text, const TermNames& parts) {
    const absl::Status status = Read(formula, text).status();
    EXPECT_EQ(KindOf(status), ErrorKind::kBadInput) << formula;
    for (const std::string& part : parts) {
      EXPECT_NE(Message(status).find(part), std::string::npos) << part << " in " << status;
    }
  }

  const std::string path_ = fmt::format("{}{}-site.csv", testing::TempDir(), getpid());
  ModelSettings model_;
  TableSettings table_;
};

TEST_F(DesignTest, EveryDialectGivesTheSameNumbers) {
  for (const char* text :
       {"y,x\n1,2\n3,4.5\n", "x;y\r\n2;1\r\n4.5;3", "y\tx\r1\t2\r3\t+45e-1\r",
        "\xEF\xBB\xBF\"y\", \"x\" \n\n 1 ,\"2\"\n,\n3,4.5\n\n", "y;a,b,c,d;x\n1;u;2\n3;v;4.5\n",
        "y,n,x\n1,\"a,\n\"\"b\",2\n3,5\" nail,4.5\n"}) {
    const Design design = Good("y ~ x", text);
    EXPECT_EQ(design.blocks[0].x, (HugePageVector{1, 1, 2, 4.5})) << text;
    EXPECT_EQ(design.blocks[0].y, (Doubles{1, 3})) << text;
    EXPECT_EQ(design.dropped(), 0);
  }
}

TEST_F(DesignTest, ExpandsAndNamesTerms) {
  model_.levels = {{"g", {"u", "v"}}, {"h", {"p", "q"}}};
  const std::string text = ",y,a,b c,g,h\n1,1,2,3,u,q\n";
  const std::vector<std::pair<std::string, TermNames>> cases = {
      {"y ~ 1", {"intercept"}},
      {"y ~ .", {"intercept", "a", "`b c`", "g[v]", "h[q]"}},
      {"y ~ . - (g + h) - 1", {"a", "`b c`"}},
      {"y ~ `b c` + `a` + a + 0", {"`b c`", "a"}},
      {"y ~ -1 + a + h + g", {"a", "h[p]", "h[q]", "g[v]"}},
      {"y ~ 0 + a + 1", {"intercept", "a"}},
      {"y ~ a - (1)", {"a"}},
      {"y ~ a + (g - a)", {"intercept", "a", "g[v]"}}};
  for (const auto& [formula, terms] : cases) {
    const Design design = Good(formula, text);
    TermNames in_order_of_r(design.terms.size());
    for (size_t j = 0; j < design.terms.size(); ++j)
      in_order_of_r[design.places[j]] = design.terms[j];
    EXPECT_EQ(in_order_of_r, terms) << formula;
    EXPECT_EQ(design.intercept, terms[0] == "intercept") << formula;
    EXPECT_EQ(design.terms_from_table, formula.find('.') != std::string::npos) << formula;
  }
}

TEST_F(DesignTest, RefusesBadFormulas) {
  for (const char* formula : {"", "y", "~ x", "y ~", "y ~ x +", "y ~ x x", "y ~ (x", "y ~ `x",
                              "y ~ 2", "y ~ 0", "y ~ y", "y = x", "y ~ x ~ x", "y ~ f(x)"}) {
    ExpectError(formula, "y,x\n1,2\n", {"study.toml:3"});
  }
  ExpectError("y ~ " + std::string(10000, '('), "y,x\n1,2\n", {"nested"});
}

TEST_F(DesignTest, MatchesLevelsByLabel) {
  model_.loss = "logistic";
  model_.levels = {{"y", {"well", "ill"}}, {"g", {"3", "NA", "a\"b"}}};
  const Design design = Good("y ~ g", "y,g\nill,\"a\"\"b\"\nwell,3\nill,NA\n");
  EXPECT_EQ(design.blocks[0].x, (HugePageVector{1, 1, 1, 0, 0, 1, 1, 0, 0}));
  EXPECT_EQ(design.blocks[0].y, (Doubles{1, 0, 1}));
  ExpectError("y ~ g", "y,g\nill,1\n", {"site.csv:2", "\"1\"", "levels"});
  model_.loss = "squared";
  ExpectError("y ~ g", "y,g\nill,3\n", {"logistic"});
}

TEST_F(DesignTest, DropsRowsOnlyForColumnsInUse) {
  model_.weights = "w";
  table_.missing = {"-9", "lost"};
  const Design design =
      Good("y ~ . - z", "y,x,z,w\n1,2,,3\nNA,,1,1\n1,-9.0,1,1\n1,lost,1,1\n1,1,1,0\n1,1,1,?\n");
  EXPECT_EQ(design.terms, (TermNames{"intercept", "x"}));
  EXPECT_EQ(design.blocks[0].weight, Doubles{3});
  EXPECT_EQ(design.dropped(), 5);
  const std::map<std::string, int64_t> reasons = {
      {"missing y", 1}, {"missing x", 2}, {"missing w", 1}, {"zero weight", 1}};
  EXPECT_EQ(design.dropped_by_reason, reasons);
  ExpectError("y ~ 1", "y,w\n1,-2\n", {"site.csv:2", "\"w\"", "negative"});
}

TEST_F(DesignTest, AppliesHeaderThenRename) {
  table_.header = {"a", "b"};
  table_.rename = {{"a", "b"}, {"b", "a"}};
  EXPECT_EQ(Good("a ~ b", "1,2\n3,4\n").blocks[0].y, (Doubles{2, 4}));
  table_.rename = {{"c", "a"}};
  ExpectError("a ~ b", "1,2\n", {"\"c\"", "rename"});
}

TEST_F(DesignTest, ChecksTheResponseAgainstTheLoss) {
  for (const auto& [loss, text] : {std::pair<const char*, const char*>{"logistic", "y\n1\n2\n"},
                                   {"poisson", "y\n0\n-1\n"},
                                   {"gamma", "y\n0.1\n0\n"}}) {
    model_.loss = loss;
    ExpectError("y ~ 1", text, {"site.csv:3", loss});
  }
}

TEST_F(DesignTest, SaysWhereATableIsWrong) {
  for (const std::string cell : {"1O", "inf", "1e999", "0x10", "+-1", "1 2"}) {
    ExpectError("y ~ x", "y,x,n\n1,2,\"a\nb\"\n1," + cell + ",\n", {"site.csv:4", "\"x\"", cell});
  }
  ExpectError("y ~ dose", "y,dosee\n1,2\n", {"site.csv", "\"dose\"", "Did you mean"});
  ExpectError("y ~ . - idd", "y,id\n1,2\n", {"\"idd\""});
  ExpectError("y ~ x", "y,x,x\n1,2,3\n", {"two columns"});
  ExpectError("y ~ x", "y,x\n1,2\n1\n", {"site.csv:3", "header has 2"});
  ExpectError("y ~ x", "y,x\n1,\"2\n3,4\n", {"site.csv:2", "never closes"});
  ExpectError("y ~ x", "y,x\n1,\"2\"3\n", {"site.csv:2", "not a finite number"});
  ExpectError("y ~ x", "", {"empty"});
  ExpectError("y ~ x", "y,x\n", {"no rows"});
  ExpectError("y ~ x", "y,x\n1,\n", {"missing x: 1"});
  ExpectError("y ~ x", std::string("\xFF\xFEy\0,", 5), {"UTF-8"});
}

TEST_F(DesignTest, ValuesAndLineNumbersSurviveChunkBorders) {
  std::mt19937_64 random(7);
  for (const std::string end : {"\n", "\r\n", "\r"}) {
    std::string text = "y,note,x" + end;
    Doubles written;
    int line = 2;
    for (int row = 0; row < 30000; ++row) {
      written.push_back(std::normal_distribution(0.0, 1e3)(random));
      std::string note(row == 20000 ? 700000 : random() % 9, 'n');
      for (int breaks = random() % 3; breaks > 0; --breaks, ++line) note += "\"\"," + end;
      text += fmt::format("{},\"{}\",{}{}", row, note, written.back(), end);
      ++line;
    }
    const Design design = Good("y ~ x", text);
    Doubles read;
    for (const RowBlock& block : design.blocks) {
      EXPECT_EQ(block.rows, std::min<int>(kBlockRows, written.size() - read.size()));
      read.insert(read.end(), block.Plain(1).begin(), block.Plain(1).end());
    }
    EXPECT_EQ(read, written);
    ExpectError("y ~ x", text + "1,,oops", {fmt::format("site.csv:{}:", line)});
  }
}

TEST_F(DesignTest, DecimalsAreRoundedAsByStrtod) {
  std::mt19937_64 random(11);
  std::string text = "y\n";
  Doubles expected;
  for (int row = 0; row < 20000; ++row) {
    const double value = std::normal_distribution(0.0, 1e3)(random);
    const std::string cell = fmt::format("{:.{}f}", value, row % 16);
    text += cell + "\n";
    expected.push_back(std::stod(cell));
  }
  Doubles read;
  const Design design = Good("y ~ 1", text);
  for (const RowBlock& block : design.blocks)
    read.insert(read.end(), block.y.begin(), block.y.end());
  EXPECT_EQ(read, expected);
}

TEST_F(DesignTest, ReadsAPipe) {
  int ends[2];
  ASSERT_EQ(pipe(ends), 0);
  ASSERT_EQ(write(ends[1], "y\n1\n2\n", 6), 6);
  close(ends[1]);
  model_.formula.text = "y ~ 1";
  const auto design = ReadDesign(model_, {.path = fmt::format("/dev/fd/{}", ends[0])});
  close(ends[0]);
  ASSERT_TRUE(design.ok()) << design.status();
  EXPECT_EQ(design->blocks[0].y, (Doubles{1, 2}));
}

}  // namespace
}  // namespace cofit
