#include <gtest/gtest.h>

#include <bit>
#include <limits>

#include "cli/exit_status.h"
#include "common/identity/pins.h"
#include "tests/agent/network/protocol/simulation.h"
#include "tests/agent/network/sample_run.h"

namespace cofit {
namespace {

using std::chrono::seconds;

testing::AssertionResult Ends(const absl::Status& status, int exit, const std::string& text) {
  if (ExitStatus(status) == exit && Message(status).find(text) != std::string::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << status;
}

TEST(ProtocolTest, AnyOrderOfStartsAndDeliveriesGivesTheBitsOfOneProcess) {
  for (const Topology topology : {Topology::kComplete, Topology::kRing, Topology::kStar,
                                  Topology::kRandom, Topology::kSchedule}) {
    for (int seed = 0; seed < 18; ++seed) {
      SCOPED_TRACE(Name(topology) + " " + std::to_string(seed));
      const int members = seed % 6 + (topology == Topology::kSchedule ? 2 : 1);
      Study study = SampleStudy(members, topology);
      study.members[seed / 6 % members].address.clear();
      std::vector<std::vector<double>> states(members);
      Simulation world(study, seed);
      for (int i = 0; i < members; ++i) {
        world.Add(study, {i, MixProgram(3, 16, states)}, Time(100 * ((seed + 2 * i) % 3)));
      }
      ASSERT_TRUE(world.Run());
      for (int i = kCoordinator; i < members; ++i) EXPECT_EQ(world.ending(i), absl::OkStatus());
      EXPECT_EQ(states, MixInProcess(study, 3, 16));
    }
  }
}

// A frame that is needed but not awaited would make simulated time pass.
TEST(ProtocolTest, EveryFrameThatIsNeededIsAwaited) {
  for (const Topology topology : {Topology::kComplete, Topology::kRing, Topology::kSchedule}) {
    for (const int members : {2, 4, 6}) {
      SCOPED_TRACE(Name(topology) + " " + std::to_string(members));
      const Study study = SampleStudy(members, topology);
      std::vector<std::vector<double>> states(members);
      Simulation world(study, members);
      std::set<Time> times;
      world.on_frame = [&](v1::Frame& frame) {
        if (frame.round() > 0) times.insert(world.now());
        return 1;
      };
      for (int i = 0; i < members; ++i) world.Add(study, {i, MixProgram(3, 40, states)});
      ASSERT_TRUE(world.Run());
      EXPECT_EQ(times.size(), 1);
    }
  }
}

// Four members on a line: m0 - m1 - m2 - m3.
class LineTest : public testing::Test {
 protected:
  void AddAllBut(int left_out = -1) {
    for (int i = 0; i < 4; ++i) {
      if (i != left_out) world_.Add(study_, {i, program_});
    }
  }
  void ExpectAllBut(int left_out, int exit, const std::string& text) {
    for (int i = kCoordinator; i < 4; ++i) {
      EXPECT_TRUE(i == left_out || Ends(world_.ending(i), exit, text))
          << i << ": " << world_.ending(i);
    }
  }
  // Acts on the frame that m2 sends to m1 in round 5, in each epoch up to `last`.
  void Midway(std::function<int(v1::Frame&)> act, uint64_t last = 1) {
    world_.on_frame = [=](v1::Frame& f) {
      return f.round() == 5 && f.sender() == 2 && f.receiver() == 1 && f.epoch() <= last ? act(f)
                                                                                         : 1;
    };
  }
  void KillMidway(int node) {
    Midway([=, this](v1::Frame&) { return world_.on_step = [=, this] { world_.Kill(node); }, 1; });
  }

  Study study_ = SampleStudy(4, Topology::kLine);
  std::vector<std::vector<double>> states_{4};
  Program program_ = MixProgram(3, 16, states_);
  Simulation world_{study_, 1};
};

Task<absl::Status> FailAfterASum(Network& network) {
  std::vector<double> x(3);
  co_await network.Sum(kSampleTopic, x);
  co_return BadInput("salary 90000");
}

TEST_F(LineTest, OthersLearnOnlyTheMemberAndTheKindOfFault) {
  AddAllBut(2);
  world_.Add(study_, {2, FailAfterASum});
  ASSERT_TRUE(world_.Run());
  EXPECT_TRUE(Ends(world_.ending(2), 2, "salary 90000"));
  ExpectAllBut(2, 2, "member \"m2\" has bad input");
}

TEST_F(LineTest, AFaultThatAllFindEndsEachWithItsFullMessage) {
  program_ = FailAfterASum;
  AddAllBut();
  ASSERT_TRUE(world_.Run());
  ExpectAllBut(kCoordinator, 2, "salary 90000");
}

TEST_F(LineTest, AFailedFinishDoesNotCutOthersShort) {
  AddAllBut(0);
  world_.Add(study_, {0, program_, [] { return NoAnswer("not converged"); }});
  ASSERT_TRUE(world_.Run());
  EXPECT_TRUE(Ends(world_.ending(0), 3, "not converged"));
  EXPECT_TRUE(Ends(world_.ending(kCoordinator), 3, "\"m0\""));
  EXPECT_EQ(world_.ending(3), absl::OkStatus());
  EXPECT_EQ(states_, MixInProcess(study_, 3, 16));
}

TEST_F(LineTest, AKilledMemberIsNamedByAllNotItsNeighbours) {
  AddAllBut();
  KillMidway(3);
  ASSERT_TRUE(world_.Run());
  ExpectAllBut(3, 4, "member \"m3\" did not join");
  EXPECT_GE(world_.now(), study_.network.patience);
}

TEST_F(LineTest, AKilledCoordinatorIsNamed) {
  AddAllBut();
  KillMidway(kCoordinator);
  ASSERT_TRUE(world_.Run());
  ExpectAllBut(kCoordinator, 4, "the coordinator");
}

TEST_F(LineTest, AMemberThatAlwaysBreaksTheProtocolIsNamedWhenPatienceEnds) {
  AddAllBut();
  Midway([](v1::Frame& frame) { return frame.set_offset(1), 1; }, -1);
  ASSERT_TRUE(world_.Run());
  ExpectAllBut(4, 4, "member \"m2\" broke the protocol");
}

TEST_F(LineTest, MasksThatDoNotCancelAreNoticed) {
  AddAllBut();
  world_.on_frame = [](v1::Frame& frame) {
    if (frame.epoch() == 1 && frame.kind() == v1::FRAME_KIND_SHARE) {
      for (uint64_t& word : *frame.mutable_words()) ++word;
    }
    return 1;
  };
  ASSERT_TRUE(world_.Run());
  EXPECT_EQ(states_, MixInProcess(study_, 3, 16));
}

TEST_F(LineTest, PatienceBoundsTheWaitForAMember) {
  AddAllBut(1);
  ASSERT_TRUE(world_.Run());
  ExpectAllBut(1, 4, "\"m1\" did not join");
  EXPECT_GE(world_.now(), study_.network.patience);
  EXPECT_LT(world_.now(), study_.network.patience + seconds(1));
}

TEST_F(LineTest, ADifferentStudyIsNamedEvenToLatecomers) {
  Study other = study_;
  other.method.iterations = 7;
  world_.Add(other, {1, program_});
  for (const int i : {0, 2, 3}) world_.Add(study_, {i, program_}, seconds(2 * i));
  ASSERT_TRUE(world_.Run());
  ExpectAllBut(4, 4, "\"m1\" and the coordinator hold different studies");
}

TEST_F(LineTest, AnEdgeThatTheStudyLacksIsRefusedBeforeAnyFrame) {
  AddAllBut();
  world_.on_response = [](v1::AttendResponse& message) {
    if (message.has_start()) message.mutable_start()->mutable_graphs(0)->add_edges()->set_high(3);
  };
  int frames = 0;
  world_.on_frame = [&](v1::Frame&) { return ++frames, 1; };
  ASSERT_TRUE(world_.Run());
  EXPECT_TRUE(Ends(world_.ending(kCoordinator), 4, "refused"));
  int refusals = 0;
  for (int i = 0; i < 4; ++i) refusals += !!Ends(world_.ending(i), 4, "\"m0\" and \"m3\"");
  EXPECT_EQ(refusals, 4);
  EXPECT_EQ(frames, 0);
}

class BadFrameTest : public LineTest, public testing::WithParamInterface<int (*)(v1::Frame&)> {};

TEST_P(BadFrameTest, EndsItsStreamButNotTheRun) {
  AddAllBut();
  Midway(GetParam());
  std::set<int> blamed;
  world_.on_request = [&](const v1::AttendRequest& message) {
    if (message.trouble().kind() == v1::TROUBLE_KIND_PROTOCOL)
      blamed.insert(message.trouble().other());
  };
  ASSERT_TRUE(world_.Run());
  EXPECT_EQ(blamed, std::set{2});
  ExpectAllBut(4, 0, "");
  EXPECT_EQ(states_, MixInProcess(study_, 3, 16));
}

constexpr auto kNotANumber = std::bit_cast<uint64_t>(std::numeric_limits<double>::quiet_NaN());

INSTANTIATE_TEST_SUITE_P(, BadFrameTest,
                         testing::ValuesIn(std::vector<int (*)(v1::Frame&)>{
                             [](v1::Frame&) { return 2; },
                             [](v1::Frame& f) { return f.set_words(0, kNotANumber), 1; },
                             [](v1::Frame& f) { return f.set_sender(0), 1; },
                             [](v1::Frame& f) { return f.set_study("other"), 1; },
                             [](v1::Frame& f) { return f.set_epoch(9), 1; },
                             [](v1::Frame& f) { return f.set_round(1000), 1; },
                             [](v1::Frame& f) { return f.set_kind(v1::FRAME_KIND_TOTAL), 1; },
                             [](v1::Frame& f) { return f.set_offset(1), 1; },
                             [](v1::Frame& f) { return f.add_words(0), 1; },
                             [](v1::Frame& f) { return f.add_words(0), f.set_size(4), 1; },
                             [](v1::Frame& f) { return f.set_size(uint64_t{1} << 60), 1; },
                         }));

}  // namespace
}  // namespace cofit
