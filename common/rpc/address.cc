#include "common/rpc/address.h"

#include <arpa/inet.h>

#include <charconv>
#include <map>
#include <vector>

#include "common/error.h"
#include "common/identity/pins.h"
#include "common/protocol/dials.h"
#include "common/schedule.h"
#include "common/text.h"

namespace cofit {
namespace {

absl::Status CheckEdges(const Study& study) {
  const std::vector<std::string> names = study.MemberNames();
  ASSIGN_OR_RETURN(const Schedule schedule, MakeSchedule(study.network, names));
  std::vector<Edge> dialable;
  std::optional<Edge> closed;
  for (const auto& [a, b] : schedule.Union().Edges()) {
    if (!Dials(study, a, b) && !Dials(study, b, a)) {
      closed = {a, b};
    } else {
      dialable.emplace_back(a, b);
    }
  }
  // A sum can go round a missing link, and gives the same bits.
  const bool only_sums = study.method.kind == MethodKind::kNewton || schedule.always_complete();
  if (!closed || (only_sums && Graph(schedule.members(), dialable).Parts().size() == 1))
    return absl::OkStatus();
  return BadInput(
      "{}: members {} and {} are neighbours, but neither has an `address`. Give one of them "
      "an address, add a [relay], or choose a topology that does not join them.",
      study.path, Quoted(names[closed->first]), Quoted(names[closed->second]));
}

absl::StatusOr<Address> Allowed(const std::string& text, const std::string& where, bool secured) {
  absl::StatusOr<Address> address = ParseAddress(text);
  if (!address.ok()) return BadInput("{}: {}", where, Message(address.status()));
  if (secured || address->loopback()) return address;
  return Refused(
      "{}: {} is not a loopback address, and links without certificates are not encrypted. Give "
      "the coordinator and each member a `certificate` from `cofit keygen`, or use 127.0.0.1.",
      where, Quoted(text));
}

}  // namespace

bool Address::loopback() const {
  in_addr v4{};
  in6_addr v6{};
  if (inet_pton(AF_INET, host.c_str(), &v4) == 1) return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
  return inet_pton(AF_INET6, host.c_str(), &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6);
}

std::string Address::ToString() const {
  if (host.find(':') == std::string::npos) return fmt::format("{}:{}", host, port);
  return fmt::format("[{}]:{}", host, port);
}

absl::StatusOr<Address> ParseAddress(const std::string& text) {
  const absl::Status malformed =
      BadInput("{} is not an address. Write host:port, such as \"127.0.0.1:7400\".", Quoted(text));
  const size_t colon = text.rfind(':');
  if (colon == std::string::npos || colon == 0) return malformed;
  Address address{.host = text.substr(0, colon)};
  const char* end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data() + colon + 1, end, address.port);
  if (error != std::errc() || rest != end || address.port < 1 || address.port > 65535) {
    return malformed;
  }
  if (address.host.size() > 2 && address.host.front() == '[' && address.host.back() == ']') {
    address.host = address.host.substr(1, address.host.size() - 2);
  } else if (address.host.find_first_of(":/[] ") != std::string::npos) {
    return malformed;
  }
  if (address.host == "localhost") address.host = "127.0.0.1";
  return address;
}

absl::Status CheckAddress(const std::string& text, const std::string& where) {
  return Allowed(text, where, /*secured=*/false).status();
}

absl::StatusOr<Address> ListenAddress(const Study& study, int party, const std::string& listen,
                                      const std::string& where) {
  if (!listen.empty()) return Allowed(listen, where, Secured(study));
  ASSIGN_OR_RETURN(Address address,
                   Allowed(EndpointOf(study, party).address, study.path, Secured(study)));
  if (!address.loopback()) address.host = "::";  // gRPC then takes IPv4 too, or only that.
  return address;
}

absl::StatusOr<std::optional<Address>> OwnPort(const Study& study, int party,
                                               const std::string& listen,
                                               const std::string& where) {
  if (EndpointOf(study, party).address.empty()) return std::nullopt;
  return ListenAddress(study, party, listen, where);
}

absl::Status CheckAddresses(const Study& study) {
  if (!Reachable(study, study.coordinator) || study.members.empty()) {
    return BadInput(
        "{}: to run as services, a study needs [coordinator] with an `address`, or a [relay]; and "
        "a [[member]] "
        "for each site. Add them, or use `cofit fit`.",
        study.path);
  }
  std::map<std::string, std::string> owners;
  const auto check = [&](const std::string& text, const std::string& owner) -> absl::Status {
    const std::string where = fmt::format("{}: `address` of {}", study.path, owner);
    ASSIGN_OR_RETURN(const Address address, Allowed(text, where, Secured(study)));
    const auto [first, fresh] = owners.emplace(address.ToString(), owner);
    if (fresh) return absl::OkStatus();
    return BadInput("{}: {} and {} both have the address {}. Give each its own port.", study.path,
                    first->second, owner, text);
  };
  for (const int party : PartiesOf(study)) {
    if (const std::string& address = EndpointOf(study, party).address; !address.empty())
      RETURN_IF_ERROR(check(address, Title(study, party)));
  }
  return CheckEdges(study);
}

}  // namespace cofit
