// Tables of many chunks, whose values are known, read by column, by row and on several threads.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdio>
#include <fstream>
#include <random>

#include "agent/design/levels.h"
#include "agent/design/read.h"
#include "common/error.h"
#include "common/parallel.h"

namespace cofit {
namespace {

using testing::HasSubstr;
using RowCells = std::array<std::string, 6>;  // Under kHeader.

const RowCells kHeader = {"y", "a", "note", "b", "g", "w"};
const std::vector<std::string> kLabels = {"north", "south", "é"};
constexpr int kLargeRows = 20000;

// Every number and count of a design, in a form that can be compared.
struct Contents {
  std::array<std::vector<double>, 7> columns;  // The five terms, the response and the weights.
  std::map<std::string, int64_t> counts;

  bool operator==(const Contents&) const = default;
};

Contents ContentsOf(const Design& design) {
  Contents contents{.counts = design.dropped_by_reason};
  const auto add = [&](int j, std::span<const double> values) {
    contents.columns[j].insert(contents.columns[j].end(), values.begin(), values.end());
  };
  for (const RowBlock& block : design.blocks) {
    EXPECT_TRUE(block.rows == kBlockRows || &block == &design.blocks.back());
    for (int j = 0; j < 5; ++j) add(j, block.Plain(j));
    add(5, block.y);
    add(6, block.weight);
  }
  EXPECT_EQ(design.rows, contents.columns[0].size());
  EXPECT_EQ(design.rows + design.dropped(), kLargeRows);
  for (const LevelCount& level : design.levels) contents.counts[level.label] = level.rows;
  return contents;
}

class LargeTablesTest : public testing::Test {
 protected:
  void SetUp() override {
    model_.formula = {"y ~ a + b + g", "study.toml:3"};
    model_.loss = "logistic";
    model_.weights = "w";
    model_.levels = {{"g", kLabels}};
    table_.path = fmt::format("{}{}-large.csv", testing::TempDir(), getpid());
    table_.missing = {"-9"};
    for (int row = 0; row < kLargeRows; ++row) AddRow(row);
  }

  void TearDown() override {
    SetThreads(threads_);
    std::remove(table_.path.c_str());
  }

  size_t Below(size_t limit) { return random_() % limit; }

  void AddRow(int row) {
    const size_t y = Below(2), g = Below(3), w = Below(30);
    const double a = std::normal_distribution()(random_) * (Below(50) == 0 ? 1e-6 : 1);
    const double b = static_cast<double>(Below(2000000)) / 10000 - 8;
    RowCells& cells = rows_.emplace_back(
        RowCells{std::to_string(y), fmt::format("{}", a), std::string(Below(100), 'n'),
                 fmt::format("{}", b), kLabels[g], std::to_string(w)});
    // The longest run of dropped rows covers whole chunks.
    const bool no_a = Below(40) == 0 || (row > 8000 && row < 15000), no_b = Below(40) == 0;
    if (no_a) cells[1] = std::array{"", "NA", "-9.0"}[Below(3)];
    if (no_b) cells[3] = "?";
    if (no_a || no_b || w == 0) {
      ++expected_.counts[no_a ? "missing a" : no_b ? "missing b" : "zero weight"];
      return;
    }
    const std::array<double, 7> values = {1,       a,      b, 1.0 * (g == 1), 1.0 * (g == 2),
                                          1.0 * y, 1.0 * w};
    for (size_t j = 0; j < values.size(); ++j) expected_.columns[j].push_back(values[j]);
    ++expected_.counts[kLabels[g]];
  }

  // About one row in `messy` has padding, quoted line breaks and an empty line after it.
  void Write(size_t messy, char delimiter = ',', const char* line_end = "\n") {
    std::string text;
    const auto add = [&](RowCells cells, bool odd) {
      if (odd) cells[2] = "\"a\n\"\"b\"\"" + (delimiter + cells[2]) + "\r\n\"";
      if (odd) cells[3] = " " + cells[3] + " ";
      if (Below(4) == 0) cells[4] = '"' + cells[4] + '"';
      for (std::string& cell : cells) {
        if (delimiter == ';') std::ranges::replace(cell, '.', ',');
        text += cell + delimiter;
      }
      text.pop_back();
      for (int k = 0; k <= odd; ++k) text += line_end;
    };
    add(kHeader, false);
    lines_ = {2};
    for (const RowCells& cells : rows_) {
      const bool odd = messy > 0 && Below(messy) == 0;
      add(cells, odd);
      lines_.push_back(lines_.back() + (odd ? 4 : 1));
    }
    std::ofstream(table_.path, std::ios::binary) << text;
  }

  void ExpectContents(const TableSettings& table, int threads) {
    SetThreads(threads);
    const absl::StatusOr<Design> design = ReadDesign(model_, table);
    ASSERT_TRUE(design.ok()) << design.status();
    EXPECT_TRUE(ContentsOf(*design) == expected_) << threads << " threads";
  }

  void ExpectFault(size_t row, const std::string& cause) {
    for (const int threads : {1, 3}) {
      SetThreads(threads);
      const std::string message = Message(ReadDesign(model_, table_).status());
      EXPECT_THAT(message, HasSubstr(fmt::format("{}:{}: ", table_.path, lines_[row])));
      EXPECT_THAT(message, HasSubstr(cause));
    }
  }

  const int threads_ = Threads();
  std::mt19937_64 random_{11};
  ModelSettings model_;
  TableSettings table_;
  std::vector<RowCells> rows_;
  std::vector<int64_t> lines_;
  Contents expected_;
};

TEST_F(LargeTablesTest, EveryPathGivesTheValuesThatWereWritten) {
  for (const size_t messy : {0, 4000, 3}) {
    for (const auto& [delimiter, line_end] : {std::pair(',', "\n"), {';', "\r\n"}, {'\t', "\r"}}) {
      SCOPED_TRACE(fmt::format("one row in {} is messy; delimiter {}", messy, delimiter));
      Write(messy, delimiter, line_end);
      for (const int threads : {1, 2, 7}) ExpectContents(table_, threads);
    }
  }
}

TEST_F(LargeTablesTest, ThreadsReadAPipeInAnotherEncoding) {
  Write(4000);
  std::FILE* pipe = popen(("iconv -f UTF-8 -t UTF-16 '" + table_.path + "'").c_str(), "r");
  ASSERT_NE(pipe, nullptr);
  TableSettings piped = table_;
  piped.path = fmt::format("/dev/fd/{}", fileno(pipe));
  ExpectContents(piped, 4);
  EXPECT_EQ(pclose(pipe), 0);
}

TEST_F(LargeTablesTest, TheFirstFaultIsReported) {
  struct Fault {
    int column;
    std::string cell;
    std::string cause;
  };
  std::vector<Fault> faults = {
      {1, "1.2.3", "not a finite number"},    {4, "nort", "not one of its levels"},
      {5, "-1", "weight cannot be negative"}, {0, "2", "between 0 and 1"},
      {0, "Total", "row of totals"},          {5, "1,7", "the row has 7 cells"},
      {3, "\"1\"2", "not a finite number"}};
  // Each new fault stands more than a block before the others, which stay.
  size_t row = kLargeRows - 1;
  for (const size_t messy : {0, 4000}) {
    std::ranges::shuffle(faults, random_);
    for (const Fault& fault : faults) {
      row -= 400 + Below(300);
      if (row > 7500 && row < 15500) row = 7500;
      rows_[row] = {"1", "0.5", "", "2", "south", "1"};
      rows_[row][fault.column] = fault.cell;
      Write(messy);
      ExpectFault(row, fault.cause);
    }
  }
}

TEST_F(LargeTablesTest, ALastRowOfSumsIsNoticed) {
  RowCells sums = {"0", "NA", "", "", "north", ""};
  for (const int column : {0, 3, 5}) {
    double sum = 0;
    for (const RowCells& cells : rows_) sum += std::atof(cells[column].c_str());
    sums[column] = fmt::format("{}", sum);
  }
  rows_.push_back(sums);
  Write(0);
  ExpectFault(kLargeRows, "the sums of the others");
}

TEST_F(LargeTablesTest, LevelsAreFoundHoweverLateTheyCome) {
  model_.levels.clear();
  rows_[17000] = {"1", "0.5", "", "2", "west", "1"};
  rows_[18000] = {"1", "NA", "", "2", "east", "1"};
  const auto find = [&] {
    Write(0);
    return FindLevels(model_, {&table_, 1}).value();
  };
  const FoundLevels found = find();
  EXPECT_EQ(found.levels, (Levels{{"g", {"é", "north", "south", "west"}}}));
  EXPECT_THAT(found.unused, testing::ElementsAre("east"));
  // Among numbers it is a fault, which must not pass for a missing value.
  rows_[5000] = {"1", "east", "", "2", "north", "1"};
  EXPECT_THAT(find().unused, testing::IsEmpty());
}

TEST(HugePagesTest, ArraysKeepTheirValuesWhileOthersComeAndGo) {
  std::mt19937 random(3);
  std::vector<HugePageVector> arrays(16);
  for (int step = 0; step < 200; ++step) {
    const size_t k = random() % arrays.size();
    for (size_t i = 0; i < arrays[k].size(); i += 61) ASSERT_EQ(arrays[k][i], k);
    arrays[k] = HugePageVector(random() % (2 << random() % 20), static_cast<double>(k));
  }
}

}  // namespace
}  // namespace cofit
