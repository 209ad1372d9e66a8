#include "common/rpc/proxy.h"

#include <arpa/inet.h>

#include <array>
#include <cstdlib>
#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/error.h"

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
    // Any ending counts, not only whole labels, as in other programs that use gRPC.
    if (absl::EndsWithIgnoreCase(address.host, entry) || entry == address.ToString() ||
        InRange(address.host, entry)) {
      return true;
    }
  }
  return false;
}

// A % that begins no escape stands for itself, as it does for curl.
std::string PercentDecoded(const std::string& text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '%' && i + 2 < text.size() && absl::ascii_isxdigit(text[i + 1]) &&
        absl::ascii_isxdigit(text[i + 2])) {
      decoded += absl::HexStringToBytes(text.substr(i + 1, 2));
      i += 2;
    } else {
      decoded += text[i];
    }
  }
  return decoded;
}

}  // namespace

std::optional<Proxy> ProxyFor(const Address& address) {
  const auto [variable, url] = FirstSet({"grpc_proxy", "https_proxy", "http_proxy"});
  if (url.empty() || address.loopback() || Exempt(address)) return std::nullopt;
  return Proxy{variable, absl::StrContains(url, "://") ? url : "http://" + url};
}

absl::StatusOr<ProxyUrl> ParseProxyUrl(const Proxy& proxy) {
  const auto unusable = [&](const char* why) {
    return BadInput(
        "the proxy in ${} cannot be used: {}. Write it as http://[USER:PASSWORD@]HOST:PORT, or "
        "name the hosts that need no proxy in $no_proxy.",
        proxy.variable, why);
  };
  constexpr char kScheme[] = "http://";
  if (!absl::StartsWithIgnoreCase(proxy.url, kScheme)) return unusable("its scheme is not http");
  std::string host = proxy.url.substr(sizeof kScheme - 1);
  ProxyUrl url;
  if (const size_t at = host.rfind('@'); at != std::string::npos) {
    url.credentials = PercentDecoded(host.substr(0, at));
    if (at > 0 && !absl::StrContains(url.credentials, ':')) url.credentials += ':';
    host.erase(0, at + 1);
  }
  host = host.substr(0, host.find('/'));
  if (host.ends_with(']') || !absl::StrContains(host, ':')) host += ":80";
  const absl::StatusOr<Address> address = ParseAddress(host);
  if (!address.ok()) return unusable("its host or port is malformed");
  url.address = *address;
  return url;
}

std::string ThroughProxy(const Address& address) {
  const std::optional<Proxy> proxy = ProxyFor(address);
  return proxy ? " through the proxy in $" + proxy->variable : "";
}

std::string InspectionAdvice(const Address& address) {
  const std::optional<Proxy> proxy = ProxyFor(address);
  if (!proxy) return "";
  return fmt::format(
      ". The proxy in ${} may be inspecting TLS, and must be told to pass {} through untouched",
      proxy->variable, address.ToString());
}

}  // namespace cofit
