// Exact sums, and the collective operations in one process.
#include "agent/network/network.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "agent/network/fixed_point.h"
#include "agent/network/in_process.h"
#include "agent/network/totals.h"
#include "common/error.h"
#include "tests/agent/network/sample_run.h"

namespace cofit {
namespace {

using Words = std::vector<uint64_t>;

Words Fixed(View values) {
  Words total(kFixedWords);
  for (const double& value : values) AddDoubles({&value, 1}, total);
  return total;
}

double Total(const std::vector<double>& values) {
  double total = 0;
  ToDoubles(Fixed(values), {&total, 1});
  return total;
}

// Of either sign, with a size from 1e-12 to 1e30.
double Wild(std::mt19937_64& random) {
  const double size = std::pow(10, std::uniform_real_distribution<>(-12, 30)(random));
  return random() % 2 ? size : -size;
}

TEST(FixedPoint, SumOfTwoRoundsAsTheProcessorDoes) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 20000; ++trial) {
    const double a = Wild(random);
    const double b = Wild(random);
    ASSERT_EQ(Total({a}), a);
    ASSERT_EQ(Total({a, b}), a + b);
    ASSERT_EQ(Total({a, b, -a}), b);
  }
}

TEST(FixedPoint, TiesGoToEvenUnlessAFarBitBreaksThem) {
  for (int exponent = -40; exponent < 200; ++exponent) {
    for (const double unit : {std::ldexp(1, exponent), -std::ldexp(1, exponent)}) {
      ASSERT_EQ(Total({unit, unit * 0x1p-53}), unit);
      ASSERT_EQ(Total({unit, unit * 0x3p-53}), unit * (1 + 0x1p-51));
      ASSERT_EQ(Total({unit, unit * 0x1p-53, unit * 0x1p-200}), unit * (1 + 0x1p-52));
    }
  }
}

TEST(FixedPoint, OrderGroupingAndMasksDoNotMatter) {
  std::mt19937_64 random(2);
  std::vector<double> values(200);
  for (double& value : values) value = Wild(random);
  const Words expected = Fixed(values);
  for (size_t cut = 0; cut < values.size(); cut += 7) {
    std::shuffle(values.begin(), values.end(), random);
    Words total = Fixed(View(values).first(cut));
    Words mask(kFixedWords);
    for (uint64_t& word : mask) word = random();
    AddFixed(mask, total);
    AddFixed(Fixed(View(values).subspan(cut)), total);
    for (uint64_t& word : mask) word = ~word;
    AddFixed(mask, total);
    AddFixed(Fixed(std::vector<double>{0x1p-256}), total);  // -mask is ~mask plus one unit.
    ASSERT_EQ(total, expected);
  }
}

TEST(FixedPoint, EndsOfTheRange) {
  EXPECT_EQ(Total(std::vector<double>(16384, -kLargestSummand)), -16384 * kLargestSummand);
  EXPECT_EQ(Total({0x1p-256}), 0x1p-256);
  EXPECT_EQ(Total({0x1p-257, -5e-324}), 0);
}

// Members 0 to 3 in two graphs: the line 0-1-2 without member 3, and the complete graph.
Schedule TwoGraphs() {
  return Schedule({Graph(4, std::vector<Edge>{{0, 1}, {1, 2}}), Graph::Complete(4)});
}

absl::Status RunAll(const Program& program, const std::function<void(int64_t)>& on_barrier = {}) {
  return RunInProcess(TwoGraphs(), 1, std::vector<Program>(4, program), on_barrier);
}

TEST(InProcess, EveryMemberGetsTheExactSum) {
  const std::vector<double> parts = {1e30, 1e-12, -1e30, 0};
  std::vector<std::vector<double>> totals(4);
  const absl::Status status = RunAll([&](Network& network) -> Task<absl::Status> {
    std::vector<double>& values = totals[network.self()];
    values = {parts[network.self()], 1};
    co_await network.Sum(kSampleTopic, values);
    co_return absl::OkStatus();
  });
  EXPECT_TRUE(status.ok()) << status;
  EXPECT_EQ(totals, std::vector<std::vector<double>>(4, {1e-12, 4}));
}

TEST(InProcess, InboxHoldsWhatWasSentEvenIfTheSenderMovesOn) {
  std::vector<std::vector<double>> heard(4);
  const absl::Status status = RunAll([&](Network& network) -> Task<absl::Status> {
    std::vector<double> own(1, network.self());
    for (int k = 0; k < 2; ++k) {
      const std::span<const View> inbox = co_await network.Exchange(kSampleTopic, k, own);
      own[0] += 10;
      for (const View values : inbox) heard[network.self()].push_back(values[0]);
    }
    co_return absl::OkStatus();
  });
  EXPECT_TRUE(status.ok()) << status;
  EXPECT_EQ(heard, (std::vector<std::vector<double>>{
                       {1, 11, 12, 13}, {0, 2, 10, 12, 13}, {1, 10, 11, 13}, {10, 11, 12}}));
}

TEST(InProcess, AveragesUseEachIterationsWeightsAndBarriersAreNotRounds) {
  const std::vector<double> start = {3, 6, 12, 100};
  std::vector<std::vector<double>> averages(2, std::vector<double>(4));
  std::vector<int64_t> barriers;
  const Program program = [&](Network& network) -> Task<absl::Status> {
    const View own(&start[network.self()], 1);
    for (int k = 0; k < 2; ++k) {
      const Slice average(&averages[k][network.self()], 1);
      co_await network.Average(kSampleTopic, k, own, average);
      EXPECT_EQ(network.request().kind, k == 0 ? Request::Kind::kExchange : Request::Kind::kSum);
      co_await network.Barrier(k + 1);
    }
    EXPECT_EQ(network.rounds(), 2);
    co_return absl::OkStatus();
  };
  EXPECT_TRUE(RunAll(program, [&](int64_t iteration) { barriers.push_back(iteration); }).ok());
  const std::vector<double> on_the_line = {4, 7, 10, 100};
  for (int i = 0; i < 4; ++i) EXPECT_DOUBLE_EQ(averages[0][i], on_the_line[i]);
  EXPECT_EQ(averages[1], std::vector<double>(4, 30.25));
  EXPECT_EQ(barriers, (std::vector<int64_t>{1, 2}));
}

TEST(InProcess, ValueOutOfRangeIsBadDataInTheSetUpAndDivergenceLater) {
  for (const double bad : {std::nan(""), HUGE_VAL, -1.1e70}) {
    for (const Content content : {Content::kSetUp, Content::kState}) {
      for (const int iteration : {0, 1}) {
        const absl::Status status = RunAll([&](Network& network) -> Task<absl::Status> {
          const std::vector<double> own(1, network.self() == 2 ? bad : 1);
          std::vector<double> average(1);
          const Topic topic{"any", content};
          co_await network.Average(topic, iteration, own, average);
          co_return absl::OkStatus();
        });
        EXPECT_EQ(KindOf(status),
                  content == Content::kSetUp ? ErrorKind::kBadInput : ErrorKind::kDiverged)
            << bad;
      }
    }
  }
}

TEST(InProcess, OnlyWhatIsDeclaredIsSent) {
  static constexpr Topic kOther{"other", Content::kState};
  const auto ending = [](const Topic& topic, size_t size, int iteration, bool unmasked) {
    return KindOf(RunAll([&](Network& network) -> Task<absl::Status> {
      network.Restrict({{&kSampleTopic, 2, unmasked}});
      std::vector<double> own(size), average(size);
      co_await network.Average(topic, iteration, own, average);
      co_return absl::OkStatus();
    }));
  };
  EXPECT_EQ(ending(kSampleTopic, 2, 1, false), ErrorKind::kNone);
  EXPECT_EQ(ending(kOther, 2, 1, false), ErrorKind::kInternal);
  EXPECT_EQ(ending(kSampleTopic, 3, 1, false), ErrorKind::kInternal);
  // In iteration 0 an average is an exchange between neighbours.
  EXPECT_EQ(ending(kSampleTopic, 2, 0, false), ErrorKind::kInternal);
  EXPECT_EQ(ending(kSampleTopic, 2, 0, true), ErrorKind::kNone);
}

TEST(FixedPoint, NarrowValuesTakeAQuarterAndAddUpWhateverTheirSigns) {
  EXPECT_EQ(Encoding::Narrow(0, 1).Words(1000) * sizeof(uint64_t), 16 * 1000);
  std::mt19937_64 random(3);
  for (int trial = 0; trial < 2000; ++trial) {
    const double scale = std::abs(Wild(random));
    const Encoding encoding = Encoding::Narrow(random() % 3, scale);
    const size_t size = 1 + random() % 11;
    Words narrow(encoding.Words(size)), wide(size * kFixedWords);
    for (int member = 0; member < 7; ++member) {
      std::vector<double> values(size);
      for (double& value : values) {
        const double share = std::uniform_real_distribution<>(-1, 1)(random);
        value = random() % 5 == 0 ? 0 : share * (random() % 9 ? scale : encoding.NarrowLimit(7));
      }
      AddDoubles(values, narrow, encoding);
      AddDoubles(values, wide);
    }
    std::vector<double> got(size), exact(size);
    ToDoubles(narrow, got, encoding);
    ToDoubles(wide, exact);
    for (size_t i = 0; i < size; ++i) ASSERT_NEAR(got[i], exact[i], 7 * 0x1p-80 * scale);
  }
}

// Member 2's matrix holds `odd`, and the others' hold 1.
struct NarrowSum {
  explicit NarrowSum(double odd) {
    const absl::Status status = RunAll([&](Network& network) -> Task<absl::Status> {
      Matrix matrix = Matrix::Constant(3, 3, network.self() == 2 ? odd : 1);
      double count = 1;
      Totals totals(count);
      totals.AddNarrow(matrix, 1);
      const bool fits = co_await totals.TrySum(network, kSampleTopic);
      if (network.self() == 0) summed = fits, entry = matrix(0, 2), rounds = network.rounds();
      co_return absl::OkStatus();
    });
    EXPECT_EQ(status, absl::OkStatus());
  }

  bool summed = false;
  double entry = 0;
  int64_t rounds = 0;
};

TEST(Totals, ANarrowSumWidensForALargeShareAndSurvivesAnOverflow) {
  const auto outcome = [](const NarrowSum& sum) {
    return std::tuple(sum.summed, sum.entry, sum.rounds);
  };
  EXPECT_EQ(outcome(NarrowSum(-1e9)), std::tuple(true, 3 - 1e9, 1));
  EXPECT_EQ(outcome(NarrowSum(1e15)), std::tuple(true, 3 + 1e15, 2));
  EXPECT_EQ(outcome(NarrowSum(1e71)), std::tuple(false, 1, 1));
  EXPECT_EQ(outcome(NarrowSum(NAN)), std::tuple(false, 1, 1));
}

TEST(InProcess, OneMembersErrorEndsTheRun) {
  int passed = 0;
  const absl::Status status = RunAll([&](Network& network) -> Task<absl::Status> {
    if (network.self() == 2) co_return Refused("not today");
    co_await network.Barrier(1);
    ++passed;
    co_return absl::OkStatus();
  });
  EXPECT_EQ(KindOf(status), ErrorKind::kRefused);
  EXPECT_EQ(passed, 0);
}

}  // namespace
}  // namespace cofit
