#include "common/rpc/proxy.h"

#include <arpa/inet.h>

#include <array>
#include <cstdlib>
#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"

namespace cofit {
namespace {

// The first variable that is not empty, and its value.
std::pair<std::string, std::string> FirstSet(std::initializer_list<std::string> names) {
  for (const std::string& name : names) {
    for (const std::string& spelling : {name, absl::AsciiStrToUpper(name)}) {
      const char* value = std::getenv(spelling.c_str());
      if (value != nullptr && *value != '\0') return {spelling, value};
    }
  }
  return {};
}

// `range` is such as 10.0.0.0/8.
bool InRange(const std::string& host, absl::string_view range) {
  const std::pair<std::string, std::string> parts = absl::StrSplit(range, '/');
  const bool v6 = absl::StrContains(host, ':');
  std::array<unsigned char, 16> own{};
  std::array<unsigned char, 16> base{};
  unsigned bits = 0;
  if (!absl::SimpleAtoi(parts.second, &bits) || bits > (v6 ? 128 : 32) ||
      inet_pton(v6 ? AF_INET6 : AF_INET, host.c_str(), own.data()) != 1 ||
      inet_pton(v6 ? AF_INET6 : AF_INET, parts.first.c_str(), base.data()) != 1) {
    return false;
  }
  for (unsigned i = 0; i < bits; ++i) {
    if (((own[i / 8] ^ base[i / 8]) & (0x80 >> i % 8)) != 0) return false;
  }
  return true;
}

bool Exempt(const Address& address) {
  const std::string list = FirstSet({"no_grpc_proxy", "no_proxy"}).second;
  for (absl::string_view entry : absl::StrSplit(list, absl::ByAnyChar(", "), absl::SkipEmpty())) {
    absl::ConsumePrefix(&entry, "*");
    // Any ending counts, not only whole labels: gRPC applies that rule afterwards in any case.
    if (absl::EndsWithIgnoreCase(address.host, entry) || entry == address.ToString() ||
        InRange(address.host, entry)) {
      return true;
    }
  }
  return false;
}

}  // namespace

std::optional<Proxy> ProxyFor(const Address& address) {
  const auto [variable, url] = FirstSet({"grpc_proxy", "https_proxy", "http_proxy"});
  if (url.empty() || address.loopback() || Exempt(address)) return std::nullopt;
  return Proxy{variable, absl::StrContains(url, "://") ? url : "http://" + url};
}

}  // namespace cofit
