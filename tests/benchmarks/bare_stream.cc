#include "tests/benchmarks/bare_stream.h"

#include <grpcpp/grpcpp.h>

#include <bit>
#include <chrono>
#include <deque>
#include <memory>
#include <vector>

#include "cofit/v1/exchange.grpc.pb.h"
#include "common/identity/certificate.h"
#include "common/identity/identity.h"
#include "common/rpc/channel.h"
#include "common/rpc/reserved_port.h"
#include "tests/benchmarks/processes.h"

namespace cofit {
namespace {

using Clock = std::chrono::steady_clock;
using DialFrame = v1::ExchangeRequest;
using AnswerFrame = v1::ExchangeResponse;

constexpr int kUntimedRounds = 100;

constexpr char kName[] = "bare";

// All members share one key, whose certificate is also the root.
class Credentials {
 public:
  explicit Credentials(bool tls) : tls_(tls) {
    const Identity identity = Identity::Generate();
    const std::chrono::days day(1);
    key_ = identity.ToPem();
    certificate_ = identity.Certify(kName, Today() - day, Today() + 2 * day);
  }

  std::shared_ptr<grpc::ServerCredentials> ForServer() const {
    if (!tls_) return grpc::InsecureServerCredentials();
    grpc::SslServerCredentialsOptions options(
        GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    options.pem_root_certs = certificate_;
    options.pem_key_cert_pairs.push_back({key_, certificate_});
    return grpc::SslServerCredentials(options);
  }

  std::shared_ptr<grpc::ChannelCredentials> ForChannel() const {
    return tls_ ? grpc::SslCredentials({certificate_, key_, certificate_})
                : grpc::InsecureChannelCredentials();
  }

 private:
  bool tls_;
  std::string key_;
  std::string certificate_;
};

class Member {
 public:
  explicit Member(int doubles) {
    for (int j = 0; j < doubles; ++j)
      request_.mutable_frame()->add_words(std::bit_cast<uint64_t>(j + 0.5));
    *response_.mutable_frame() = request_.frame();
  }

  // Dials the earlier members, and is called by the later.
  bool Link(const std::vector<ReservedPort>& ports, int self, const Credentials& credentials) {
    grpc::ServerBuilder builder;
    builder.AddListeningPort(ports[self].address(), credentials.ForServer());
    builder.RegisterService(&service_);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) return false;
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
    arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
    arguments.SetSslTargetNameOverride(kName);
    for (int other = 0; other < self; ++other) {
      v1::ExchangeService::Stub stub(grpc::CreateCustomChannel(
          "ipv4:" + ports[other].address(), credentials.ForChannel(), arguments));
      Dialled& link = dialled_.emplace_back();
      link.context.set_wait_for_ready(true);
      link.call = stub.AsyncExchange(&link.context, queue_.get(), this);
    }
    for (size_t other = self + 1; other < ports.size(); ++other) {
      Called& link = called_.emplace_back();
      service_.RequestExchange(&link.context, &link.call, queue_.get(), queue_.get(), this);
    }
    return Await(ports.size() - 1);
  }

  bool Round() {
    for (Dialled& link : dialled_) link.call->Write(request_, this);
    for (Called& link : called_) link.call.Write(response_, this);
    for (Dialled& link : dialled_) link.call->Read(&link.incoming, this);
    for (Called& link : called_) link.call.Read(&link.incoming, this);
    return Await(2 * (dialled_.size() + called_.size()));
  }

 private:
  struct Dialled {
    grpc::ClientContext context;
    std::unique_ptr<grpc::ClientAsyncReaderWriter<DialFrame, AnswerFrame>> call;
    AnswerFrame incoming;
  };
  struct Called {
    grpc::ServerContext context;
    grpc::ServerAsyncReaderWriter<AnswerFrame, DialFrame> call{&context};
    DialFrame incoming;
  };

  bool Await(size_t events) {
    const auto deadline = std::chrono::system_clock::now() + std::chrono::seconds(10);
    void* tag = nullptr;
    bool ok = true;
    for (; ok && events > 0; --events) {
      if (queue_->AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT) return false;
    }
    return ok;
  }

  v1::ExchangeService::AsyncService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::deque<Dialled> dialled_;
  std::deque<Called> called_;
  DialFrame request_;
  AnswerFrame response_;
};

}  // namespace

double BareRoundsPerSecond(int members, int doubles, int rounds, bool tls) {
  const Credentials credentials(tls);
  std::vector<ReservedPort> ports;
  ports.reserve(members);
  for (int i = 0; i < members; ++i) ports.push_back(*ReservedPort::Make());
  return InProcesses(members, [&](int self) -> double {
    SetUpGrpc();
    static Member& member = *new Member(doubles);  // The end of the process ends its calls.
    bool ok = member.Link(ports, self, credentials);
    for (int i = 0; ok && i < kUntimedRounds; ++i) ok = member.Round();
    const Clock::time_point start = Clock::now();
    for (int i = 0; ok && i < rounds; ++i) ok = member.Round();
    const std::chrono::duration<double> time = Clock::now() - start;
    // Nobody leaves before all have finished the timed rounds, so only this one may break.
    if (ok) member.Round();
    return ok ? rounds / time.count() : -1;
  });
}

}  // namespace cofit
