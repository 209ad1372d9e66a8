// Two ends of one secured stream that answer each other, as agents do.
#include <gtest/gtest.h>
#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <filesystem>
#include <random>

#include "cofit/v1/exchange.grpc.pb.h"
#include "common/rpc/event_loop.h"
#include "common/rpc/reserved_port.h"

namespace cofit {
namespace {

using AwaitedService = v1::ExchangeService::AsyncService;
using Rounds = std::vector<int64_t>;

// Those with data, on all of this process's sockets.
int64_t PacketsSent() {
  int64_t packets = 0;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
    tcp_info info{};
    socklen_t size = sizeof info;
    const int descriptor = std::stoi(entry.path().filename());
    if (getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size) == 0)
      packets += info.tcpi_data_segs_out;
  }
  return packets;
}

struct End {
  End(const Study& study, const Identity& identity) : loop(study, &identity) {}

  template <typename In>
  StreamHandlers<In> Handlers() {
    return {[this](StreamId id, const In& message) {
              stream = id;
              heard.push_back(message.frame().round());
            },
            [this](StreamId, const std::string& why) { reason = why; }};
  }

  // Numbers its messages from 0.
  void Send(int words = 1) {
    const auto send = [&](auto message) {
      message.mutable_frame()->set_round(sent++);
      message.mutable_frame()->mutable_words()->Resize(words, 1);
      loop.Send(stream, std::move(message));
    };
    loop.dialled(stream) ? send(v1::ExchangeRequest()) : send(v1::ExchangeResponse());
  }

  StreamId stream = 0;
  int64_t sent = 0;
  Rounds heard;
  std::optional<std::string> reason;
  EventLoop loop;
};

class AwaitTest : public testing::Test {
 protected:
  // Leaves both ends at rest.
  void SetUp() override {
    ASSERT_TRUE(server_.loop.Listen(*ParseAddress(port_.address()), {&service_}).ok());
    server_.loop.Accept<v1::ExchangeRequest, v1::ExchangeResponse>(
        service_, &AwaitedService::RequestExchange, server_.Handlers<v1::ExchangeRequest>());
    client_.stream = client_.loop.Dial(0, &v1::ExchangeService::Stub::PrepareAsyncExchange,
                                       client_.Handlers<v1::ExchangeResponse>());
    client_.Send();
    ASSERT_TRUE(Until([&] { return server_.stream != 0; }));
    server_.Send();
    ASSERT_TRUE(Settle());
    client_.Send();
    server_.Send();
    ASSERT_TRUE(Settle());
  }

  bool Until(const std::function<bool()>& done) {
    const Time deadline = client_.loop.Now() + std::chrono::minutes(1);
    while (!done()) {
      if (client_.loop.Now() > deadline) return false;
      for (End* end : {&client_, &server_}) end->loop.Poll(Time::zero());
    }
    return true;
  }

  // Each end awaits what the other has sent.
  bool Settle() {
    const auto has_all = [](End& end, const End& other) {
      const bool all = std::ssize(end.heard) == other.sent;
      if (!all) end.loop.Await(end.stream);
      return all;
    };
    return Until([&] {
      const bool client = has_all(client_, server_), server = has_all(server_, client_);
      return client && server;
    });
  }

  const ReservedPort port_ = *ReservedPort::Make();
  const Identity a_ = Identity::Generate();
  const Identity b_ = Identity::Generate();
  const Study study_{
      .coordinator = {.public_key = Identity::Generate().public_key()},
      .members = {{"a", port_.address(), "", a_.public_key()}, {"b", "", "", b_.public_key()}}};
  AwaitedService service_;
  End server_{study_, a_};
  End client_{study_, b_};
};

TEST_F(AwaitTest, AMessageInLockStepTakesOnePacket) {
  constexpr int kRounds = 1000;
  const int64_t before = PacketsSent();
  const Time start = client_.loop.Now();
  for (int round = 0; round < kRounds; ++round) {
    client_.Send();
    server_.Send();
    ASSERT_TRUE(Settle());
  }
  // Pings, and rests that end, add packets with time and not with messages.
  const int64_t others = 20 + (client_.loop.Now() - start) / Time(10);
  EXPECT_GE(PacketsSent() - before, 2 * kRounds);
  EXPECT_LE(PacketsSent() - before, 2 * kRounds + others);
}

// The largest messages exceed the window, so that a write lasts until the other end reads.
TEST_F(AwaitTest, BurstsOfAnySizeInBothDirectionsArriveInOrder) {
  std::mt19937 random(5);
  for (int round = 0; round < 60; ++round) {
    for (End* end : {&client_, &server_}) {
      for (size_t left = random() % 4; left > 0; --left)
        end->Send(std::array{0, 100, 10'000, 500'000}[random() % 4]);
    }
    ASSERT_TRUE(Settle()) << round;
  }
  for (const End* end : {&client_, &server_}) {
    for (size_t i = 0; i < end->heard.size(); ++i) ASSERT_EQ(end->heard[i], i);
  }
}

TEST_F(AwaitTest, WhatIsNotAwaitedComesAllTheSame) {
  server_.Send();
  server_.Send();
  ASSERT_TRUE(Until([&] { return client_.heard.size() == 4; }));
  EXPECT_EQ(client_.heard, (Rounds{0, 1, 2, 3}));
}

// The parameters say whether the server closes, and whether each end has asked and awaits an
// answer.
class AwaitCloseTest : public AwaitTest,
                       public testing::WithParamInterface<std::tuple<bool, bool, bool>> {};

TEST_P(AwaitCloseTest, TheOtherEndIsTold) {
  const auto [server_closes, closer_asks, other_asks] = GetParam();
  End& closer = server_closes ? server_ : client_;
  End& other = server_closes ? client_ : server_;
  const auto ask = [](End& end) {
    end.Send();
    end.loop.Await(end.stream);
  };
  if (closer_asks) ask(closer);
  closer.loop.Close(closer.stream, "enough");
  if (other_asks) ask(other);
  ASSERT_TRUE(Until([&] { return other.reason.has_value(); }));
  EXPECT_EQ(other.reason, server_closes ? "enough" : "the caller hung up");
  EXPECT_EQ(closer.reason, std::nullopt);
}

INSTANTIATE_TEST_SUITE_P(, AwaitCloseTest,
                         testing::Combine(testing::Bool(), testing::Bool(), testing::Bool()));

}  // namespace
}  // namespace cofit
