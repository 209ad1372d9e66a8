// What can be read off the recorded messages of a regression.
#include <gtest/gtest.h>

#include <bit>

#include "agent/network/fixed_point.h"
#include "agent/network/totals.h"
#include "agent/plan/member.h"
#include "tests/agent/network/protocol/simulation.h"
#include "tests/agent/network/sample_run.h"
#include "tests/agent/support.h"

namespace cofit {
namespace {

using WordsOfShare = std::vector<uint64_t>;

struct Transcript {
  // By round, then by sender.
  std::map<int64_t, std::map<int, WordsOfShare>> shares;
  int other_vectors = 0;
  std::multiset<std::string> to_coordinator;
  size_t bytes_to_coordinator = 0;
  std::string result;
  TestRow lone_row;
};

// Member 0 has one row.
Transcript Record(bool masked, MethodKind method = MethodKind::kNewton,
                  Topology topology = Topology::kComplete, int terms = 3, int rows = 20) {
  Study study = SampleStudy(4, topology);
  study.model = {.formula = {"y ~ ."}};
  study.method = {.kind = method, .iterations = 20};
  study.network.barrier_every = 5;
  Transcript transcript;
  Simulation world(study, 1);
  Draws draws(1);
  std::vector<SiteData> data(4);
  std::vector<Result> results(4);
  NoGuard guard;
  for (int i = 0; i < 4; ++i) {
    const std::vector<TestRow> own =
        RandomRows(draws, "squared", i == 0 ? 1 : rows, Vector::Ones(terms));
    if (i == 0) transcript.lone_row = own[0];
    data[i].design = MakeDesign(own);
    data[i].terms = data[i].design.terms;
    data[i].constraints.dimension = terms;
    const Program program = [&, i](Network& network) {
      return RunMember(network, study, data[i], guard, results[i]);
    };
    world.Add(study, {.self = i, .program = program, .masked = masked});
  }
  world.on_frame = [&](v1::Frame& frame) {
    if (frame.kind() == v1::FRAME_KIND_SHARE) {
      transcript.shares[frame.round()][frame.sender()] = {frame.words().begin(),
                                                          frame.words().end()};
    }
    transcript.other_vectors += frame.kind() == v1::FRAME_KIND_VECTOR;
    return 1;
  };
  world.on_request = [&](v1::AttendRequest message) {
    transcript.bytes_to_coordinator += message.ByteSizeLong();
    transcript.to_coordinator.insert(message.SerializeAsString());
  };
  EXPECT_TRUE(world.Run());
  EXPECT_EQ(world.ending(0), absl::OkStatus());
  transcript.result = ToJson(results[0]);
  return transcript;
}

// The sum after the policies' has a site's weighted sum of each column, and the sum of its weights.
bool ShowsTheLoneRow(const Transcript& transcript) {
  const WordsOfShare& share = std::next(transcript.shares.begin())->second.at(0);
  Vector numbers(share.size() / kFixedWords);
  ToDoubles(share, numbers);
  const TestRow& row = transcript.lone_row;
  return std::ranges::all_of(row.x, [&](double value) {
    return std::ranges::any_of(
        numbers, [&](double sum) { return std::abs(sum / row.weight - value) < 1e-9; });
  });
}

WordsOfShare TotalOfShares(const std::map<int, WordsOfShare>& shares) {
  WordsOfShare total(shares.begin()->second.size());
  for (const auto& [sender, share] : shares) AddFixed(share, total);
  return total;
}

// Pearson's statistic for the bytes of all shares, which has 255 degrees of freedom.
double Unevenness(const Transcript& transcript) {
  std::array<double, 256> counts{};
  double bytes = 0;
  for (const auto& [round, shares] : transcript.shares) {
    for (const auto& [sender, share] : shares) {
      for (const std::byte byte : std::as_bytes(std::span(share)))
        ++counts[static_cast<int>(byte)], ++bytes;
    }
  }
  double statistic = 0;
  for (const double count : counts) statistic += std::pow(count - bytes / 256, 2) / (bytes / 256);
  return statistic;
}

// Even bytes exceed this once in 1e14 runs.
constexpr double kUneven = 470;

TEST(TranscriptTest, WithoutMasksALoneRowCanBeReadOff) {
  const Transcript bare = Record(false);
  EXPECT_TRUE(ShowsTheLoneRow(bare));
  EXPECT_GT(Unevenness(bare), 100 * kUneven);
}

TEST(TranscriptTest, MaskedSharesAreUniformAndFreshAndAddUpToTheSameTotals) {
  for (int method = 0; method < 6; ++method) {
    const auto kind = static_cast<MethodKind>(method);
    SCOPED_TRACE(Name(kind));
    const Transcript bare = Record(false, kind), first = Record(true, kind),
                     second = Record(true, kind);
    EXPECT_FALSE(ShowsTheLoneRow(first));
    EXPECT_LT(Unevenness(first), kUneven);
    EXPECT_EQ(first.other_vectors, 0);
    EXPECT_EQ(first.result, bare.result);
    std::set<uint64_t> seen;
    for (const Transcript* run : {&first, &second}) {
      ASSERT_EQ(run->shares.size(), bare.shares.size());
      for (const auto& [round, shares] : run->shares) {
        EXPECT_EQ(TotalOfShares(shares), TotalOfShares(bare.shares.at(round)));
        for (const auto& [sender, share] : shares) {
          for (const uint64_t word : share) ASSERT_TRUE(seen.insert(word).second);
        }
      }
    }
  }
}

// The total of the first round in which the members sum a matrix of ones, and member 0 one of
// `odd`.
WordsOfShare TotalBeside(double odd) {
  const Study study = SampleStudy(3, Topology::kComplete);
  Simulation world(study, 1);
  const Program program = [odd](Network& network) -> Task<absl::Status> {
    Matrix matrix = Matrix::Constant(4, 4, network.self() == 0 ? odd : 1);
    Totals totals;
    totals.AddNarrow(matrix, 1);
    co_await totals.TrySum(network, kSampleTopic);
    co_return absl::OkStatus();
  };
  for (int i = 0; i < 3; ++i) world.Add(study, {.self = i, .program = program});
  std::map<int, WordsOfShare> shares;
  world.on_frame = [&](v1::Frame& frame) {
    if (frame.kind() == v1::FRAME_KIND_SHARE && frame.round() == 1)
      shares[frame.sender()] = {frame.words().begin(), frame.words().end()};
    return 1;
  };
  EXPECT_TRUE(world.Run());
  EXPECT_EQ(world.ending(1), absl::OkStatus());
  return TotalOfShares(shares);
}

// With zeros in its place, member 1 would have the total of itself and member 2.
TEST(TranscriptTest, AShareThatDoesNotFitLeavesATotalThatSaysNothing) {
  EXPECT_EQ(TotalBeside(5), TotalBeside(5));
  for (const double odd : {1e30, 1e80}) {
    const WordsOfShare first = TotalBeside(odd), second = TotalBeside(odd);
    ASSERT_EQ(first.size(), 5 * kFixedWords);
    for (size_t k = kFixedWords; k < first.size() - kFixedWords; ++k)
      EXPECT_NE(first[k], second[k]);
  }
}

TEST(TranscriptTest, WhatANeighbourRelaysIsUniformToo) {
  const Transcript line = Record(true, MethodKind::kNewton, Topology::kLine);
  EXPECT_LT(Unevenness(line), kUneven);
  EXPECT_EQ(line.result, Record(false, MethodKind::kNewton, Topology::kLine).result);
}

TEST(TranscriptTest, TheCoordinatorGetsTheSameBytesWhateverTheTermsAndRows) {
  for (const MethodKind method : {MethodKind::kNewton, MethodKind::kSubgradientAveraging}) {
    const Transcript small = Record(true, method),
                     large = Record(true, method, Topology::kComplete, 25, 2000);
    EXPECT_GT(small.bytes_to_coordinator, 0);
    EXPECT_EQ(small.to_coordinator, large.to_coordinator);
  }
}

}  // namespace

}  // namespace cofit
