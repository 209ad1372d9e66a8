#include "common/rpc/ask.h"

#include <grpcpp/impl/codegen/client_unary_call.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include "common/error.h"
#include "common/identity/pins.h"
#include "common/rpc/channel.h"
#include "common/rpc/health.h"
#include "common/rpc/proxy.h"

namespace cofit {
namespace {

constexpr std::chrono::seconds kTimeToAnswer(5);

// For what the other end may have written.
std::string Printable(std::string text) {
  std::erase_if(text, [](char c) { return c < ' ' || c > '~'; });
  return text.substr(0, 200);
}

// Behind a proxy, a name that does not resolve or a port that refuses is the proxy's own.
std::optional<std::string> ProxyTrouble(const grpc::Status& status) {
  const std::string& words = status.error_message();
  if (const size_t at = words.find("HTTP proxy returned"); at != std::string::npos)
    return words.substr(at,
                        words.find_first_not_of("0123456789", words.find("code ", at) + 5) - at);
  if (Classify(status) == DialFailure::kNameLookup) return "its name does not resolve";
  if (Classify(status) == DialFailure::kConnectionRefused) return "nothing listens there";
  return std::nullopt;
}

std::string Diagnose(const Study& study, const Address& address, const grpc::Status& status) {
  const std::optional<Proxy> proxy = ProxyFor(address);
  if (const std::optional<std::string> trouble = proxy ? ProxyTrouble(status) : std::nullopt) {
    return fmt::format(
        "the proxy in ${} failed: {}. It must allow CONNECT to this address, where the service "
        "must be running; or add {} to $no_proxy.",
        proxy->variable, *trouble, address.host);
  }
  const std::string route = proxy ? " through the proxy in $" + proxy->variable : "";
  if (status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) {
    return fmt::format(
        "timed out after {} s{}. Check that the host is up, and that firewalls at both ends let "
        "port {} through.",
        kTimeToAnswer.count(), route, address.port);
  }
  switch (Classify(status)) {
    case DialFailure::kNameLookup:
      return fmt::format(
          "name lookup failed. Check the host's spelling in {}, and this machine's DNS.",
          study.path);
    case DialFailure::kConnectionRefused:
      return "connection refused. The service has not started, has ended, or listens on another "
             "port. Start it, or correct the address.";
    case DialFailure::kRefused:
      return fmt::format(
          "it refuses this key: {}. Its copy of the study must pin your certificate, and its clock "
          "must be right.",
          Printable(status.error_message()));
    case DialFailure::kHandshake:
      return fmt::format(
          "the handshake failed{}. Check that the port is cofit's, and that its study has {} too.",
          route, Secured(study) ? "certificates" : "no certificates");
    default:
      break;
  }
  if (status.error_code() == grpc::StatusCode::UNIMPLEMENTED)
    return "another kind of gRPC service answers there. Correct the address.";
  // gRPC puts the cause last.
  const std::string& words = status.error_message();
  const size_t colon = words.rfind(": ");
  return fmt::format("it cannot be reached{}: {}. Check the address, and the route to it.", route,
                     Printable(words.substr(colon == std::string::npos ? 0 : colon + 2)));
}

// Sends an empty request.
template <typename Response>
absl::Status Ask(const Study& study, const Identity* identity, int party, const char* method,
                 Response& response) {
  SetUpGrpc();
  ASSIGN_OR_RETURN(const Address address, ParseAddress(EndpointOf(study, party).address));
  std::optional<Tls> tls;
  if (Secured(study)) tls.emplace(study, *identity);
  const auto objection = std::make_shared<Objection>();
  const auto channel = OpenChannel(address, party, tls, objection, 2 * kTimeToAnswer);
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + kTimeToAnswer);
  const grpc::Slice nothing;
  const grpc::Status status = grpc::internal::BlockingUnaryCall(
      channel.get(), {method, grpc::internal::RpcMethod::NORMAL_RPC}, &context,
      grpc::ByteBuffer(&nothing, 1), &response);
  if (status.ok()) return absl::OkStatus();
  const std::string who = Title(study, party) + " at " + address.ToString();
  if (objection->Get().empty()) return Absent("{}: {}", who, Diagnose(study, address, status));
  return Refused(
      "{}: wrong identity: {}. Check the address, and compare fingerprints with its owner.", who,
      objection->Get());
}

}  // namespace

absl::Status AskHealth(const Study& study, const Identity* identity, int party) {
  grpc::ByteBuffer response;
  return Ask(study, identity, party, HealthService::kCheck, response);
}

absl::StatusOr<v1::StatusResponse> AskStatus(const Study& study, const Identity* identity) {
  v1::StatusResponse response;
  RETURN_IF_ERROR(
      Ask(study, identity, kCoordinator, "/cofit.v1.CoordinatorService/Status", response));
  return response;
}

}  // namespace cofit
