// Real methods under seeded schedules of crashes, cut links, delays and duplicates.
#include <gtest/gtest.h>

#include "agent/plan/member.h"
#include "common/identity/pins.h"
#include "tests/agent/network/protocol/simulation.h"
#include "tests/agent/network/sample_run.h"

namespace cofit {
namespace {

using std::chrono::seconds;

// Each member minimises a parabola of its own, under a bound of its own.
class Parabolas {
 public:
  Parabolas(int members, Topology topology, MethodKind method)
      : study(SampleStudy(members, topology)), results_(members) {
    study.method = {.kind = method, .iterations = 14, .average = members % 2 == 0};
    study.network.barrier_every = 3;
    for (int i = 0; i < members; ++i) {
      const Site site{.constraints = {{"x <= " + std::to_string(0.1 * i)}},
                      .objective = ObjectiveSettings{{{1.0 + i}}, {-1.0 - i * i}}};
      data_.push_back(*LoadSiteData(study, site));
    }
  }

  void AddTo(Simulation& world) {
    for (int i = 0; i < results_.size(); ++i) {
      world.Add(study, {i, program_, [this, i] {
                          return written[i] = ToJson(results_[i]), results_[i].verdict;
                        }});
    }
  }

  std::map<int, std::string> Undisturbed() {
    const std::vector<Program> programs(results_.size(), program_);
    std::map<int, std::string> all;
    const absl::Status status = RunInProcess(*MakeSchedule(study.network, study.MemberNames()),
                                             study.network.barrier_every, programs);
    for (int i = 0; i < results_.size() && status.ok(); ++i) all[i] = ToJson(results_[i]);
    return all;
  }

  const Result& result() const { return results_[0]; }

  Study study;
  std::map<int, std::string> written;

 private:
  NoGuard guard_;
  std::vector<SiteData> data_;
  std::vector<Result> results_;
  Program program_ = [this](Network& network) {
    return RunMember(network, study, data_[network.self()], guard_, results_[network.self()]);
  };
};

void ExpectSuccess(const Simulation& world, int members) {
  for (int i = kCoordinator; i < members; ++i) EXPECT_EQ(world.ending(i), absl::OkStatus()) << i;
}

TEST(FaultTest, AnyScheduleOfFaultsGivesTheBitsOfAnUndisturbedRun) {
  int resumed = 0, kills_after_a_result = 0;
  for (int seed = 0; seed < 600; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const auto below = [&](int n) { return static_cast<int>(random() % n); };
    const int members = 2 + below(4);
    const auto topology = static_cast<Topology>(below(6));
    Parabolas run(members, topology, static_cast<MethodKind>(seed % 6));
    if (run.study.method.kind == MethodKind::kNewton) run.study.method.iterations.reset();
    // Only where every round is a sum can a link stay dead without changing the iterates.
    const bool any_route =
        topology == Topology::kComplete || run.study.method.kind == MethodKind::kNewton;
    Simulation world(run.study, seed);
    run.AddTo(world);

    int faults_left = 1 + below(6);
    const int calm = 10 << below(6);
    const bool late = seed % 5 == 0;
    const auto kill = [&](int node) {
      if (!world.alive(node)) return;
      kills_after_a_result += !run.written.empty();
      world.Kill(node, Time(below(2) * below(4000)), below(3) > 0);
      if (node != kCoordinator && below(4) == 0) world.Tear(node);
    };
    world.on_step = [&] {
      if (faults_left == 0 || (late ? run.written.empty() || below(4) > 0 : below(calm) > 0))
        return;
      --faults_left;
      const int a = below(members + 1) - 1, b = below(members), kind = below(5);
      if (kind <= 1) kill(a);
      for (int i = kCoordinator; i < members && kind == 2; ++i) kill(i);
      if (kind >= 3 && a != b)
        world.Cut(a, b, Time(below(any_route || a == kCoordinator ? 60000 : 1000)));
    };
    int duplicates_left = below(3);
    world.on_frame = [&](v1::Frame&) { return 1 + (below(100) == 0 && duplicates_left-- > 0); };
    world.delay = [&] { return Time(below(20) == 0 ? below(500) : 0); };
    world.on_response = [&](v1::AttendResponse& message) {
      resumed += message.start().iteration() > 0;
    };
    ASSERT_TRUE(world.Run());
    ExpectSuccess(world, members);
    const std::map<int, std::string> written = run.written;
    ASSERT_EQ(written, run.Undisturbed());
  }
  EXPECT_GT(resumed, 300);
  EXPECT_GT(kills_after_a_result, 100);
}

class DeadLinkTest : public testing::Test {
 protected:
  // The link between m0 and m1 dies after the first barrier.
  void Run(Parabolas& run, Time length) {
    run.study.method.iterations = 300;
    Simulation world(run.study, 1);
    run.AddTo(world);
    bool passed = false, cut = false;
    world.delay = [] { return Time(40); };
    world.on_step = [&] {
      if (passed && !std::exchange(cut, true)) world.Cut(0, 1, length);
    };
    world.on_response = [&](v1::AttendResponse& message) {
      passed |= message.has_released();
      if (!message.has_start()) return;
      const v1::Graph& graph = message.start().graphs(0);
      edges_[message.start().epoch()] = graph.complete() ? 6 : graph.edges_size();
    };
    world.on_frame = [&](v1::Frame& frame) {
      return vectors_ += frame.kind() == v1::FRAME_KIND_VECTOR, 1;
    };
    ASSERT_TRUE(world.Run());
    ending_ = world.ending(3);
  }

  std::map<uint64_t, int> edges_;  // By epoch.
  int vectors_ = 0;
  absl::Status ending_;
};

TEST_F(DeadLinkTest, ARingGoesOnWithoutItAndTakesItBack) {
  Parabolas run(4, Topology::kRing, MethodKind::kAdmm);
  run.study.method.average = false;
  Run(run, seconds(12));
  EXPECT_EQ(ending_, absl::OkStatus());
  EXPECT_EQ(edges_, (std::map<uint64_t, int>{{1, 4}, {2, 4}, {3, 3}, {4, 4}}));
  EXPECT_NEAR(run.result().coefficients[0].estimate, 0, 1e-8);
}

TEST_F(DeadLinkTest, ACompleteGraphStillSendsOnlyShares) {
  Parabolas run(4, Topology::kComplete, MethodKind::kSubgradientAveraging);
  Run(run, std::chrono::hours(2));
  EXPECT_EQ(edges_.rbegin()->second, 5);
  EXPECT_EQ(vectors_, 0);
  const std::map<int, std::string> written = run.written;
  EXPECT_EQ(written, run.Undisturbed());
}

TEST_F(DeadLinkTest, ALineWaitsForItUntilPatienceEnds) {
  Parabolas run(4, Topology::kLine, MethodKind::kSubgradientAveraging);
  Run(run, std::chrono::hours(2));
  EXPECT_EQ(edges_.rbegin()->second, 3);
  EXPECT_NE(ending_.message().find("no link to member"), std::string::npos) << ending_;
}

TEST(FaultTest, MembersThatOnlyDialOutNeedNoLinkToEachOther) {
  Parabolas run(5, Topology::kComplete, MethodKind::kAdmm);
  for (const int i : {0, 1, 2, 4}) run.study.members[i].address.clear();
  Simulation world(run.study, 1);
  run.AddTo(world);
  ASSERT_TRUE(world.Run());
  ExpectSuccess(world, 5);
  EXPECT_LT(world.now(), seconds(2));
}

}  // namespace

}  // namespace cofit
