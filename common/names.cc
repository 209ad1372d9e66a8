#include "common/names.h"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr size_t kLongestName = 200;

bool IsHostName(const std::string& host) {
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; };
  for (const absl::string_view part : absl::StrSplit(absl::StripSuffix(host, "."), '.')) {
    if (part.empty() || !std::all_of(part.begin(), part.end(), allowed)) return false;
  }
  return host.size() <= 254;
}

std::optional<std::string> NormalHost(const std::string& host) {
  in6_addr bytes{};
  if (host.starts_with('[') && host.ends_with(']')) {
    const std::string inner = host.substr(1, host.size() - 2);
    if (inet_pton(AF_INET6, inner.c_str(), &bytes) != 1) return std::nullopt;
    std::array<char, INET6_ADDRSTRLEN> text{};
    return inet_ntop(AF_INET6, &bytes, text.data(), text.size());
  }
  const bool numeric = host.find_first_not_of("0123456789.") == std::string::npos;
  if (numeric ? inet_pton(AF_INET, host.c_str(), &bytes) != 1 : !IsHostName(host)) {
    return std::nullopt;
  }
  return absl::AsciiStrToLower(host);
}

}  // namespace

absl::Status CheckName(const std::string& name) {
  const auto banned = [](char c) { return absl::ascii_iscntrl(c) || c == '/' || c == '\\'; };
  if (absl::StripAsciiWhitespace(name).empty() || name == "." || name == ".." ||
      name.size() > kLongestName || std::ranges::any_of(name, banned)) {
    return BadInput(
        "{} cannot be a name. Use one that could name a file: 1 to {} bytes, with no slash or "
        "control character.",
        Quoted(name), kLongestName);
  }
  return absl::OkStatus();
}

absl::StatusOr<HostPort> ParseHostPort(const std::string& address) {
  const auto refuse = [&](const char* cause) {
    return BadInput(R"(the address {} {}. Write host:port, like "127.0.0.1:7400" or "[::1]:7400".)",
                    Quoted(address), cause);
  };
  if (address.find("://") != std::string::npos) return refuse("is a URL");
  const size_t colon = address.rfind(':');
  if (colon == std::string::npos || address.ends_with(']')) return refuse("has no port");
  const std::string digits = address.substr(colon + 1);
  int port = 0;
  if (!std::ranges::all_of(digits, absl::ascii_isdigit) || !absl::SimpleAtoi(digits, &port) ||
      port < 1 || port > 65535) {
    return refuse("needs a port from 1 to 65535");
  }
  const std::optional<std::string> host = NormalHost(address.substr(0, colon));
  if (!host) return refuse("has no valid host");
  return HostPort{*host, port};
}

}  // namespace cofit
