#include <grpcpp/generic/generic_stub.h>
#include <gtest/gtest.h>

#include "cofit/v1/exchange.grpc.pb.h"
#include "common/rpc/event_loop.h"
#include "common/rpc/reserved_port.h"

namespace cofit {
namespace {

// Sends one encoded message to a fresh server, and gives the encoded reply or the error.
std::string Ask(const std::string& method, const std::string& request) {
  const ReservedPort port = *ReservedPort::Make();
  v1::ExchangeService::AsyncService service;
  const Study plaintext;
  EventLoop loop(plaintext, nullptr);
  EXPECT_TRUE(loop.Listen(*ParseAddress(port.address()), {&service}).ok());

  grpc::ChannelArguments direct;
  direct.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  grpc::GenericStub stub(
      grpc::CreateCustomChannel(port.address(), grpc::InsecureChannelCredentials(), direct));
  grpc::ClientContext context;
  grpc::CompletionQueue queue;
  grpc::Slice bytes(request);
  grpc::ByteBuffer reply;
  grpc::Status status;
  const auto call = stub.PrepareUnaryCall(&context, method, grpc::ByteBuffer(&bytes, 1), &queue);
  call->StartCall();
  call->Finish(&reply, &status, &status);
  void* tag = nullptr;
  bool ok = false;
  queue.Next(&tag, &ok);
  if (!status.ok() || !reply.DumpToSingleSlice(&bytes).ok()) return status.error_message();
  return {bytes.begin(), bytes.end()};
}

TEST(ServerTest, AnswersHealthChecks) {
  EXPECT_EQ(Ask("/grpc.health.v1.Health/Check", ""), "\x08\x01");  // status: SERVING
}

TEST(ServerTest, ListsItsServicesByReflection) {
  const std::string reply = Ask("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
                                "\x3a\x01*");  // list_services: "*"
  EXPECT_NE(reply.find("cofit.v1.ExchangeService"), std::string::npos) << reply;
}

}  // namespace
}  // namespace cofit
