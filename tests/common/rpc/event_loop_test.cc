#include "common/rpc/event_loop.h"

#include <gtest/gtest.h>

#include "cofit/v1/exchange.grpc.pb.h"
#include "common/rpc/reserved_port.h"

namespace cofit {
namespace {

using Service = v1::ExchangeService::AsyncService;

// Member "b" dials member "a".
class EventLoopTest : public testing::Test {
 protected:
  void Serve(const Study& study, const Identity& identity) {
    server_.emplace(study, &identity);
    ASSERT_TRUE(server_->Listen(*ParseAddress(port_.address()), {&service_}).ok());
    server_->Accept<v1::ExchangeRequest, v1::ExchangeResponse>(
        service_, &Service::RequestExchange,
        {[this](StreamId id, const auto&) {
           caller_ = server_->peer(id);
           server_->Close(id, "heard");
         },
         [](StreamId, const std::string&) {}});
  }

  // Sends that many messages at once, and runs until the stream ends.
  DialFailure Call(const Identity& identity, int messages = 1) {
    EventLoop client(study_, &identity);
    std::optional<DialFailure> failure;
    const StreamId stream = client.Dial(
        0, &v1::ExchangeService::Stub::PrepareAsyncExchange,
        StreamHandlers<v1::ExchangeResponse>{nullptr, [&](StreamId id, const std::string& reason) {
                                               failure = client.failure(id);
                                               reason_ = reason;
                                             }});
    v1::ExchangeRequest request;
    request.mutable_frame();
    for (int i = 0; i < messages; ++i) client.Send(stream, request);
    while (!failure) {
      client.Poll(Time(1));
      if (server_) server_->Poll(Time(1));
    }
    return *failure;
  }

  const ReservedPort port_ = *ReservedPort::Make();
  const Identity a_ = Identity::Generate();
  const Identity b_ = Identity::Generate();
  const Study study_{
      .coordinator = {.public_key = Identity::Generate().public_key()},
      .members = {{"a", port_.address(), "", a_.public_key()}, {"b", "", "", b_.public_key()}}};
  const Study plaintext_{};
  Service service_;
  std::optional<EventLoop> server_;
  std::optional<int> caller_;
  std::string reason_;
};

TEST_F(EventLoopTest, TellsWhoCalls) {
  Serve(study_, a_);
  EXPECT_EQ(Call(Identity::Generate()), DialFailure::kRefused);
  EXPECT_EQ(caller_, std::nullopt);
  EXPECT_EQ(Call(b_), DialFailure::kOther);
  EXPECT_EQ(reason_, "heard");
  EXPECT_EQ(caller_, 1);
}

TEST_F(EventLoopTest, TellsAClosedPortFromAWrongServer) {
  EXPECT_EQ(Call(b_), DialFailure::kConnectionRefused);
  Serve(study_, Identity::Generate());
  EXPECT_EQ(Call(b_), DialFailure::kWrongIdentity);
  EXPECT_EQ(caller_, std::nullopt);
}

TEST_F(EventLoopTest, NeverFallsBackToPlaintext) {
  Serve(plaintext_, a_);
  EXPECT_EQ(Call(b_), DialFailure::kHandshake) << reason_;
}

TEST_F(EventLoopTest, EndedStreamsDoNotCountAgainstAPeer) {
  Serve(study_, a_);
  for (int i = 0; i < 20; ++i) Call(b_);
  EXPECT_EQ(reason_, "heard");
}

TEST_F(EventLoopTest, BreaksAStreamWhoseQueueIsFull) {
  Serve(study_, a_);
  Call(b_, 9000);
  EXPECT_EQ(reason_, "it does not read what is sent");
}

}  // namespace
}  // namespace cofit
