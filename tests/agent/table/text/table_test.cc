#include "agent/table/text/table.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>
#include <random>

#include "common/error.h"

namespace cofit {
namespace {

using testing::HasSubstr;
using Names = std::vector<std::string>;
using Numbers = std::vector<double>;
using Outcome = CellReader::Outcome;

std::string Utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

class TableTest : public testing::Test {
 protected:
  void TearDown() override { std::remove(settings_.path.c_str()); }

  // The values of the columns `names_`, row after row.
  absl::StatusOr<Numbers> Read(const std::string& text) {
    std::ofstream(settings_.path, std::ios::binary) << text;
    ASSIGN_OR_RETURN(OwnedStream bytes, OpenBytes(settings_));
    ASSIGN_OR_RETURN(Table table,
                     Table::Open(std::move(bytes), settings_, expect_names_ ? names_ : Names{}));
    std::vector<std::pair<int, CellReader>> readers;
    for (const std::string& name : names_) {
      ASSIGN_OR_RETURN(const int column, table.names().Find(name));
      readers.emplace_back(column, CellReader(levels_[name], {}, table.rules(column).style));
    }
    Numbers values;
    const auto visit = [&](std::span<const std::string_view> cells, int64_t line) {
      for (const auto& [column, reader] : readers) {
        if (reader.Read(cells[column], values.emplace_back()) == Outcome::kValue) continue;
        return BadInput("line {}: {}", line, reader.Explain(cells[column]).value_or("invalid"));
      }
      return absl::OkStatus();
    };
    for (Chunk chunk;;) {
      ASSIGN_OR_RETURN(const bool more, table.Read(chunk));
      if (!more) return values;
      RETURN_IF_ERROR(table.ForEachRow(chunk, visit));
    }
  }

  void ExpectValues(const std::string& text, const Numbers& expected) {
    const auto values = Read(text);
    ASSERT_TRUE(values.ok()) << text.substr(0, 200) << values.status();
    EXPECT_EQ(*values, expected) << text.substr(0, 200);
  }

  void ExpectError(const std::string& text, const std::string& part) {
    const absl::Status status = Read(text).status();
    EXPECT_EQ(KindOf(status), ErrorKind::kBadInput) << text.substr(0, 200);
    EXPECT_THAT(Message(status), HasSubstr(part)) << text.substr(0, 200);
  }

  TableSettings settings_{.path = fmt::format("{}{}-table.csv", testing::TempDir(), getpid())};
  Names names_ = {"y", "x"};
  bool expect_names_ = true;
  std::map<std::string, Names> levels_;
};

TEST_F(TableTest, EveryLayoutGivesTheSameValues) {
  for (const bool expect_names : {true, false}) {
    expect_names_ = expect_names;
    for (const char* text :
         {"y|x\n1|2000\n3|4.5\n", "y;x\r1;2.000\r3;4,5\r", "y,x\n1,\"2,000\"\n3,4.5\n\x1A",
          "y,x\n1,\"2 000\"\n3,\"4,5\"\n", "y\tx\n1\t2'000\n3\t4.5\n", "y,\tx\n1,\t2000\n3,\t4.5\n",
          "sep=;\ny;x\n1;2000\n3;4,5\n", " Y ,\u00A0X\n1\u00A0,2000\n3,4.5\n",
          "Trial 7, final, v2\n\ny;x\n1;2000\n;\n3;4,5\n",
          "Trial;;\nSaved;2021;\n;;\ny;x;z\n1;2000;\n3;4,5;\n", "\"Trial\" 7\ny,x\n1,2000\n3,4.5\n",
          ",,\n,y,x\n,1,2000\n,3,4.5\n", "y,x,\n1,2000\n3,4.5\n", "y,x\n1,2000,\n3,4.5,\n",
          "\"\",\"y\",\"x\"\n\"1\",1,2000\n\"2\",3,4.5\n",
          "\"y\",\"x\"\n\"1\",1,2000\n\"2\",3,4.5\n", "\"y\" \"x\"\n\"1\" 1 2000\n\"2\"  3 4.5\n",
          "y\tx\nfirst\t1\t2000\nsecond\t3\t4.5\n",
          "y,\"a\r\nb\",x\n1,\"c;\n\nd\",2000\n3,,4.5\n"}) {
      ExpectValues(text, {1, 2000, 3, 4.5});
    }
  }
}

TEST_F(TableTest, EveryEncodingGivesTheSameNamesAndLabels) {
  names_ = {"größe", "g"};
  levels_["g"] = {"a", "é€"};
  for (const bool big_endian : {false, true}) {
    ExpectValues(Utf16(u"\uFEFFGRÖßE,g\n7,é€\n", big_endian), {7, 1});
    ExpectValues(Utf16(u"größe,g\n7,é€\n", big_endian), {7, 1});
  }
  ExpectValues("\xEF\xBB\xBFgröße,g\n7,é€\n", {7, 1});
  ExpectValues("gr\366\337e,g\n7,\351\200", {7, 1});
  ExpectValues("GRO\u0308ßE,g\n7,e\u0301€\n", {7, 1});
  settings_.encoding = "macintosh";
  ExpectValues("gr\232\247e,g\n7,\216\333\n", {7, 1});
  settings_.encoding = "no-such";
  ExpectError("g\n", "`encoding`");
}

TEST_F(TableTest, CharactersSurviveChunkBorders) {
  names_ = {"g"};
  levels_["g"] = {"é€😀", "x😀"};
  std::mt19937 random(3);
  std::string narrow = "g\n";
  std::u16string wide = u"g\n";
  Numbers expected;
  for (int row = 0; row < 200000; ++row) {
    const int level = random() % 2;
    narrow += levels_["g"][level] + "\r\n";
    wide += level == 0 ? u"é€😀\r\n" : u"x😀\r\n";
    expected.push_back(level);
  }
  ExpectValues(narrow, expected);
  ExpectValues(Utf16(wide, true), expected);
}

TEST_F(TableTest, AnAmbiguityNamesTheKeyThatSettlesIt) {
  ExpectError("y;x\n1;2.500\n", "`decimal`");
  ExpectError("y,x\n1,\"2,500\"\n", "`decimal`");
  ExpectError("y,x\n1.5,\"2,500\"\n2.5,\"3,500\"\n3.5,\"12,34\"\n", "line 4: but the column's");
  ExpectError("y;x\n1.5;2,500\n2.5;3,500\n3.5;12,34\n", "line 2: which is ambiguous");
  ExpectError("y;x\n1;2,5\n2;3,5\n3;4.5\n", "line 4: but the column's decimal mark");
  ExpectValues("y,x\n1,2.500\n", {1, 2.5});
  ExpectValues("y;x\n1,5;2.500\n", {1.5, 2500});
  settings_.decimal = ',';
  ExpectValues("y;x\n1;2.500\n", {1, 2500});

  ExpectError("y,x\n1,2,5\n3,4,5\n", "`row_names`");
  ExpectError("id;y;x\n1;2;5;6\n2;4;5;7\n", "`row_names`");
  settings_.row_names = true;
  ExpectValues("y,x\n1,2,5\n3,4,5\n", {2, 5, 4, 5});
}

TEST_F(TableTest, WithNoHeaderOnlySkipLeavesLinesOut) {
  settings_.header = {"y", "x"};
  ExpectValues("1,5;2,5\n3,5;4,5\n", {1.5, 2.5, 3.5, 4.5});
  ExpectError("a,b\n1,2\n", "line 1");
  settings_.skip = 2;
  ExpectValues("a,b\n\n1,2\n", {1, 2});
  ExpectError("a,b\n\n1,2\n3,c\n", "line 4");
}

TEST_F(TableTest, CaseCountsOnlyWhereItTellsColumnsApart) {
  ExpectValues("Y,X,x\n1,2,3\n", {1, 3});
  names_ = {"x", "X"};
  ExpectError("y,x\n1,2\n", "no column \"X\"");
  names_ = {"dose"};
  ExpectError("Dose,DOSE\n1,2\n", "two columns");
}

TEST_F(TableTest, TotalsAreNeverReadUnasked) {
  const std::string text = "id,y,x\na,1,2\nb,3,4\nTotal:,4,6\n";
  ExpectError(text, ":4: column \"id\"");
  ExpectError("id,y,x\n1,1,2\n2,3,4\nMean,2,3\n", "`totals`");
  ExpectValues("knee,y,x\nTotal,1,2\nTotal,3,4\nPartial,5,6\n", {1, 2, 3, 4, 5, 6});
  settings_.totals = true;
  ExpectValues(text, {1, 2, 3, 4});
  settings_.totals = false;
  ExpectValues(text, {1, 2, 3, 4, 4, 6});
}

TEST_F(TableTest, TruthValuesAreNumbersUnlessTheyAreStrayWords) {
  ExpectValues("y,x\nTRUE,0\nfalse,True\n", {1, 0, 0, 1});
  ExpectError("y,x\n1,2.5\n2,TRUE\n", "line 3");
}

TEST_F(TableTest, LevelsMatchOtherSpellingsOfTheirValue) {
  levels_ = {{"y", {"false", "true"}}, {"x", {"4", "2.5", "01", "1"}}};
  ExpectValues("y;x\nTRUE;4,0\n0;2,50\nFalse;01\n", {1, 0, 0, 1, 0, 2});
  ExpectValues("y,x\ntrue,1.0\n", {1, 3});
  ExpectError("y,x\ntrue,001\n", "line 2");
}

TEST_F(TableTest, RefusesWhatIsNoTableOrPastALimit) {
  ExpectError("PK\x03\x04", "spreadsheet");
  ExpectError(std::string("y,x\n1,2\n\0\0\0\0", 12), "not text");
  ExpectError(std::string(kMaxColumns, ',') + "y\n", "more than 100000 cells");
  ExpectError(std::string(17 << 20, 'y'), "16 MiB");
}

TEST(NumberTest, GroupsMustBeRegular) {
  EXPECT_EQ(ParseNumber("-1,234,567.5", '.'), -1234567.5);
  EXPECT_EQ(ParseNumber("12,34,567", '.'), 1234567);
  EXPECT_EQ(ParseNumber("\u22121\u202F234,5", ','), -1234.5);
  EXPECT_EQ(ParseNumber("+1,5E-3", ','), 1.5e-3);
  for (const char* text : {"1,23", "0,123", "1234,567", "1,234,56", "1,234 567", "1.2,345", ",123",
                           "1,234,", "--1", "5%", "01.02.2024"}) {
    EXPECT_EQ(ParseNumber(text, '.'), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace cofit
