// Each quick way to read text must give what the general one does.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <bit>
#include <cstdlib>
#include <random>

#include "agent/table/sum_watch.h"
#include "agent/table/text/bytes.h"
#include "agent/table/text/decimal.h"
#include "agent/table/text/grid.h"

namespace cofit {
namespace {

class ShortCutsTest : public testing::Test {
 protected:
  size_t Below(size_t limit) { return random_() % limit; }

  std::string Text(size_t size, std::string_view letters) {
    std::string text;
    while (text.size() < size) text += letters[Below(letters.size())];
    return text;
  }

  // What surrounds the cell looks like more of it.
  std::optional<double> Padded(const std::string& cell, char mark) {
    const std::string text = Text(kDecimalWindow, "0123456789.,-") + cell + Text(1, "9.-");
    double value = 0;
    const std::string_view view = std::string_view(text).substr(kDecimalWindow, cell.size());
    return ParsePaddedDecimal(view, mark, value) ? std::optional(value) : std::nullopt;
  }

  std::mt19937_64 random_{7};
};

uint64_t Bits(double value) { return std::bit_cast<uint64_t>(value); }

TEST_F(ShortCutsTest, DecimalsRoundAsTheCLibraryDoes) {
  int taken = 0;
  for (int trial = 0; trial < 100000; ++trial) {
    std::string cell = std::string(Below(4) == 0 ? Below(14) : 0, '0') +
                       Text(1 + Below(21), Below(4) == 0 ? "09" : "0123456789");
    // Halfway between two doubles, or next to that.
    if (trial % 4 == 0)
      cell = fmt::format("{}.{}", (1ULL << 52) + Below(1ULL << 52), 499 + Below(3));
    if (trial % 4 == 1) cell = fmt::format("{}", (1ULL << 53) + Below(1ULL << Below(54)));
    if (trial % 4 == 2) cell.insert(Below(cell.size() + 1), ".");
    if (Below(2) == 0) cell.insert(0, "-");
    const double expected = std::strtod(cell.c_str(), nullptr);
    const char mark = ".,"[Below(2)];
    std::ranges::replace(cell, '.', mark);
    const std::optional<double> value = Padded(cell, mark);
    if (!value) continue;
    ++taken;
    ASSERT_EQ(Bits(*value), Bits(expected)) << cell;
  }
  EXPECT_GT(taken, 25000);
}

TEST_F(ShortCutsTest, NothingElsePassesForADecimal) {
  for (int trial = 0; trial < 50000; ++trial) {
    std::string cell = Text(Below(Below(2) == 0 ? 4 : 34), "0000000123456789");
    for (size_t k = Below(4); k > 0; --k) {
      cell.insert(Below(cell.size() + 1), Text(1, "..,-+e /:\"\x80\xB0\xFF"));
    }
    const std::optional<double> value = Padded(cell, '.');
    if (!value) continue;
    ASSERT_EQ(value, ParseNumber(cell, '.')) << cell;
  }
}

TEST_F(ShortCutsTest, AGridHasTheCellsThatTheSplitterFinds) {
  int regular = 0;
  Grid grid;
  for (int trial = 0; trial < 10000; ++trial) {
    const Dialect dialect{",;\t"[Below(3)]};
    const size_t width = 1 + Below(6), rows = 1 + Below(trial % 100 == 0 ? 500 : 6);
    const char* line_end = Below(2) == 0 ? "\n" : "\r\n";
    std::string text;
    for (size_t cell = 0; cell < rows * width; ++cell) {
      const std::string value = cell % width == 0 ? "x" : Text(Below(9), "12a. ");
      text += Below(4) == 0 ? '"' + value + '"' : value;
      text += (cell + 1) % width == 0 ? line_end : std::string(1, dialect.delimiter);
    }
    const size_t slips = Below(4);
    for (size_t k = 0; k < slips; ++k) text.insert(Below(text.size()), Text(1, "\"\"\r\n,;\t "));
    if (!grid.Split(text, dialect)) {
      ASSERT_GT(slips, 0) << text;
      continue;
    }
    ++regular;
    RecordSplitter records(text, dialect);
    for (size_t row = 0; row < grid.rows(); ++row) {
      std::vector<std::string_view> cells;
      for (size_t i = 0; i < grid.width(); ++i) cells.push_back(grid.Cell(row, i));
      if (std::ranges::all_of(cells, &std::string_view::empty)) continue;
      ASSERT_EQ(records.Next(), RecordSplitter::Outcome::kRecord) << text;
      ASSERT_EQ(records.line(), row + 1) << text;
      ASSERT_TRUE(std::ranges::equal(records.cells(), cells)) << text;
    }
    ASSERT_EQ(records.Next(), RecordSplitter::Outcome::kEnd) << text;
  }
  EXPECT_GT(regular, 2500);
}

TEST_F(ShortCutsTest, AChunkNeverEndsInsideQuotes) {
  for (int trial = 0; trial < 30000; ++trial) {
    const Dialect dialect{", "[Below(2)]};
    const std::string text = Text(Below(14), "\"\"\",,a \n\r") + "\n";
    RecordSplitter records(text, dialect);
    size_t whole = 0;
    RecordSplitter::Outcome outcome;
    while ((outcome = records.Next()) == RecordSplitter::Outcome::kRecord) {
      whole = records.position();
    }
    ASSERT_EQ(WholeRecords(text, dialect),
              outcome == RecordSplitter::Outcome::kOpenQuote ? whole : text.size())
        << text;
  }
}

TEST_F(ShortCutsTest, CountsOfBytesDoNotWrap) {
  for (const size_t size : {0, 63, 64, 65, 255 * 64, 256 * 64, 50001}) {
    EXPECT_EQ(CountBytes(std::string(size, '\n'), '\n'), size);
  }
}

TEST_F(ShortCutsTest, SumsMayBeFollowedInParts) {
  int sums = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::vector<double> values(Below(40));
    SumWatch whole, joined, part;
    double sum = 0;
    for (double& value : values) {
      value = Below(20) == 0 ? NAN : static_cast<double>(Below(2) * Below(9));
      whole.Add(std::isnan(value) ? 0 : value);
      sum += std::isnan(value) ? 0 : value;
    }
    whole.Add(values.emplace_back(sum + static_cast<double>(Below(2))));
    for (std::span<const double> rest = values; !rest.empty();) {
      const auto some = rest.first(1 + Below(rest.size()));
      ASSERT_EQ(part.Start(some),
                std::ranges::none_of(some, [](double x) { return std::isnan(x); }));
      joined.Add(part);
      rest = rest.subspan(some.size());
    }
    ASSERT_EQ(joined.LastIsSum(), whole.LastIsSum());
    sums += whole.LastIsSum();
  }
  EXPECT_GT(sums, 500);
}

}  // namespace
}  // namespace cofit
