#include "common/rpc/ask.h"

#include "cofit/v1/coordinator.grpc.pb.h"
#include "common/error.h"
#include "common/identity/pins.h"
#include "common/rpc/dialler.h"
#include "common/rpc/proxy.h"
#include "grpc/health/v1/health.grpc.pb.h"

namespace cofit {
namespace {

constexpr std::chrono::seconds kTimeToAnswer(5);
static_assert(kTimeToAnswer < kTimeToConnect);

// For what the other end may have written.
std::string PlainAscii(std::string text) {
  std::erase_if(text, [](char c) { return c < ' ' || c > '~'; });
  return text.substr(0, 200);
}

std::string DiagnoseAddress(const Study& study, const Address& address,
                            const grpc::Status& status) {
  const std::string route = ThroughProxy(address);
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
    case DialFailure::kHandshake:
      return fmt::format(
          "the handshake failed{}. Check that the port is cofit's, and that its study has {} "
          "too{}.",
          route, Secured(study) ? "certificates" : "no certificates", InspectionAdvice(address));
    default:
      break;
  }
  if (status.error_code() == grpc::StatusCode::UNIMPLEMENTED)
    return "another kind of gRPC service answers there. Correct the address.";
  // gRPC puts the cause last.
  const std::string& words = status.error_message();
  const size_t colon = words.rfind(": ");
  return fmt::format("it cannot be reached{}: {}. Check the address, and the route to it.", route,
                     PlainAscii(words.substr(colon == std::string::npos ? 0 : colon + 2)));
}

absl::Status Diagnose(const Dialler& dialler, int party, const Connection& connection,
                      const grpc::Status& status) {
  const std::string who = dialler.Describe(party, connection.route);
  const std::string advice = dialler.Advice(party, connection.route);
  if (const absl::Status objection = connection.objection->Get(); !objection.ok()) {
    return Refused(
        "{}: wrong identity: {}{}. Check the address, and compare fingerprints with its owner.",
        who, Message(objection), advice);
  }
  if (const absl::Status obstacle = connection.obstacle->Get(); !obstacle.ok()) {
    // A reason that comes from the relay names it.
    const std::string whom =
        connection.route == Route::kRelay ? Title(dialler.study(), party) : who;
    return {obstacle.code(), fmt::format("{}: {}.", whom, Message(obstacle))};
  }
  if (Classify(status) == DialFailure::kRefused) {
    return Absent(
        "{}: it refuses this key: {}. Its copy of the study must pin your certificate, and its "
        "clock must be right.",
        who, PlainAscii(status.error_message()));
  }
  if (connection.route == Route::kDirect) {
    const Address address = *ParseAddress(EndpointOf(dialler.study(), party).address);
    return Absent("{}: {}", who, DiagnoseAddress(dialler.study(), address, status));
  }
  if (status.error_code() != grpc::StatusCode::DEADLINE_EXCEEDED)
    return Absent("{}: the connection broke{}.", who, advice);
  return Absent("{}: timed out after {} s. The relay answers, so check the party's own link to it.",
                who, kTimeToAnswer.count());
}

// Sends an empty request, and gives the route on which it was answered.
template <typename Stub, typename Request, typename Response>
absl::StatusOr<Route> Ask(Dialler& dialler, int party,
                          grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                       Response*),
                          Response& response) {
  absl::Status failure;
  for (const Route route : dialler.RoutesTo(party)) {
    const Connection connection = dialler.Connect(party, route);
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + kTimeToAnswer);
    const grpc::Status status = (Stub(connection.channel).*method)(&context, {}, &response);
    if (status.ok()) return connection.route;
    RETURN_IF_ERROR(dialler.fault());
    const absl::Status why = Diagnose(dialler, party, connection, status);
    failure = failure.ok() ? why : Absent("{} And {}", Message(failure), Message(why));
  }
  return failure;
}

}  // namespace

Asker::Asker(const Study& study, const Identity* identity)
    : dialler_(std::make_unique<Dialler>(study, identity)) {}

Asker::~Asker() = default;

absl::StatusOr<Route> Asker::Health(int party) const {
  grpc::health::v1::HealthCheckResponse response;
  return Ask(*dialler_, party, &grpc::health::v1::Health::Stub::Check, response);
}

absl::StatusOr<v1::StatusResponse> Asker::Status() const {
  v1::StatusResponse response;
  RETURN_IF_ERROR(
      Ask(*dialler_, kCoordinator, &v1::CoordinatorService::Stub::Status, response).status());
  return response;
}

}  // namespace cofit
