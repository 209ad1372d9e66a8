#include "agent/network/grpc/agent.h"

#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <thread>

#include "agent/network/totals.h"
#include "common/error.h"
#include "common/rpc/reserved_port.h"
#include "coordinator/service.h"
#include "tests/agent/network/sample_run.h"

namespace cofit {
namespace {

class GrpcTest : public testing::Test {
 protected:
  void MakeStudy(int members, Topology topology) {
    study_ = SampleStudy(members, topology);
    study_.coordinator.address = FreeAddress();
    for (Endpoint& member : study_.members) member.address = FreeAddress();
    states_.assign(members, {});
  }

  // Runs each service on a thread. Gives the members' endings, then the coordinator's.
  std::vector<absl::Status> Serve(const Program& program, AgentOptions options = {}) {
    std::vector<std::future<absl::Status>> services;
    for (options.self = 0; options.self < study_.members.size(); ++options.self) {
      services.push_back(std::async(std::launch::async, RunAgent, study_, options, program));
    }
    services.push_back(std::async(std::launch::async, [&] { return RunCoordinator(study_); }));
    std::vector<absl::Status> endings;
    for (auto& service : services) endings.push_back(service.get());
    return endings;
  }

  void ExpectTheBitsOfOneProcess(int size, int iterations) {
    for (const absl::Status& ending : Serve(MixProgram(size, iterations, states_))) {
      EXPECT_EQ(ending, absl::OkStatus());
    }
    EXPECT_TRUE(states_ == MixInProcess(study_, size, iterations));
  }

  std::string FreeAddress() { return ports_.emplace_back(*ReservedPort::Make()).address(); }

  std::vector<ReservedPort> ports_;
  Study study_;
  std::vector<std::vector<double>> states_;
};

TEST_F(GrpcTest, GivesTheBitsOfOneProcess) {
  for (const Topology topology : {Topology::kComplete, Topology::kRing, Topology::kSchedule}) {
    MakeStudy(4, topology);
    study_.members[1].address.clear();
    ExpectTheBitsOfOneProcess(5, 50);
  }
}

TEST_F(GrpcTest, SendsVectorsPastTheMessageLimit) {
  MakeStudy(3, Topology::kLine);
  ExpectTheBitsOfOneProcess(600'000, 1);  // 4.8 MB as doubles, 38 MB as a share.
}

TEST_F(GrpcTest, SumsANarrowMatrixOfSeveralPieces) {
  MakeStudy(3, Topology::kLine);
  const Matrix own =
      Vector::LinSpaced(500, -3, 4).replicate(1, 500).selfadjointView<Eigen::Lower>();
  const auto endings = Serve([&](Network& network) -> Task<absl::Status> {
    Matrix matrix = own;
    Vector beside = Vector::Constant(7, 1e40);
    Totals totals(beside);
    totals.AddNarrow(matrix, 1);
    co_await totals.Sum(network, kSampleTopic);
    EXPECT_TRUE(matrix == 3 * own && beside == Vector::Constant(7, 3 * 1e40));
    EXPECT_EQ(network.rounds(), 1);
    co_return absl::OkStatus();
  });
  for (const absl::Status& ending : endings) EXPECT_EQ(ending, absl::OkStatus());
}

TEST_F(GrpcTest, ALongComputationKeepsItsLinks) {
  MakeStudy(2, Topology::kComplete);
  study_.network.patience = std::chrono::seconds(2);  // An unanswered ping is fatal after 3 s.
  const Program mix = MixProgram(2, 10, states_);
  const auto endings = Serve([&](Network& network) {
    if (network.self() == 0) std::this_thread::sleep_for(std::chrono::seconds(4));
    return mix(network);
  });
  for (const absl::Status& ending : endings) EXPECT_EQ(ending, absl::OkStatus());
}

Task<absl::Status> FailOrCompute(Network& network, std::shared_future<absl::Status> stranded) {
  co_await network.Barrier(1);
  if (network.self() == 1) co_return NoAnswer("private");
  stranded.wait();
  co_return absl::OkStatus();
}

TEST_F(GrpcTest, AFailureReachesAMemberThatIsComputing) {
  MakeStudy(2, Topology::kComplete);
  std::promise<absl::Status> told;
  const std::shared_future<absl::Status> stranded = told.get_future();
  const auto endings =
      Serve([&](Network& network) { return FailOrCompute(network, stranded); },
            {.on_stranded = [&](const absl::Status& ending) { told.set_value(ending); }});
  EXPECT_EQ(stranded.get(), endings[0]);
  EXPECT_TRUE(HasNoAnswer(endings[0])) << endings[0];
  EXPECT_NE(Message(endings[0]).find("\"m1\""), std::string::npos);
}

// Member 0 is in the middle of writing for well over the time after which it counts as stranded.
Task<absl::Status> FailOrWrite(Network& network, absl::Mutex& output, std::atomic<int>& step,
                               std::shared_future<int> stranded) {
  co_await network.Barrier(1);
  if (network.self() == 1) co_return NoAnswer("private");
  {
    const absl::MutexLock lock(&output);
    step = 1;
    stranded.wait_for(std::chrono::seconds(2));
    step = 2;
  }
  stranded.wait();
  co_return absl::OkStatus();
}

TEST_F(GrpcTest, AStrandedMemberIsNotWoundUpWhileItWrites) {
  MakeStudy(2, Topology::kComplete);
  absl::Mutex output;
  std::atomic<int> step = 0;
  std::promise<int> told;
  const std::shared_future<int> stranded = told.get_future();
  Serve([&](Network& network) { return FailOrWrite(network, output, step, stranded); },
        {.on_stranded = [&](const absl::Status&) { told.set_value(step); }, .output = &output});
  EXPECT_EQ(stranded.get(), 2);
}

}  // namespace
}  // namespace cofit
