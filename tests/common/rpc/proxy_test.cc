#include "common/rpc/proxy.h"

#include <gtest/gtest.h>

#include <cstdlib>

namespace cofit {
namespace {

// These two variables override all others, so the test's own environment does not matter.
bool Proxied(const std::string& address, const char* exempt) {
  setenv("grpc_proxy", "proxy.invalid:3128", 1);
  setenv("no_grpc_proxy", exempt, 1);
  const bool proxied = ProxyFor(*ParseAddress(address)).has_value();
  unsetenv("grpc_proxy");
  unsetenv("no_grpc_proxy");
  return proxied;
}

TEST(ProxyTest, LoopbackIsNeverProxied) {
  EXPECT_TRUE(Proxied("hub.invalid:1", "other"));
  for (const char* address : {"127.0.0.9:1", "localhost:1", "[::1]:1"})
    EXPECT_FALSE(Proxied(address, "other")) << address;
}

TEST(ProxyTest, ExemptsNamesPortsAndRanges) {
  EXPECT_FALSE(Proxied("Hub.invalid:1", "a,, hub.INVALID"));
  EXPECT_FALSE(Proxied("hub.invalid:1", "hub.invalid:1"));
  EXPECT_TRUE(Proxied("hub.invalid:2", "hub.invalid:1"));
  EXPECT_FALSE(Proxied("192.0.2.127:1", "192.0.2.0/25"));
  EXPECT_TRUE(Proxied("192.0.2.128:1", "192.0.2.0/25"));
  EXPECT_FALSE(Proxied("[2001:db8::1]:1", "192.0.2.0/24,2001:db8::/32"));
  EXPECT_TRUE(Proxied("192.0.2.1:1", "192.0.2.1/999,192.0.2.1/-1,/,::/0"));
}

TEST(ProxyTest, ReadsUrls) {
  const auto read = [](const char* text) {
    const absl::StatusOr<ProxyUrl> url = ParseProxyUrl({"https_proxy", text});
    return url.ok() ? url->credentials + " " + url->address.ToString() : "unusable";
  };
  EXPECT_EQ(read("HTTP://proxy.invalid/"), " proxy.invalid:80");
  EXPECT_EQ(read("http://me%40work:p%3a%40@[::1]:3128"), "me@work:p:@ [::1]:3128");
  EXPECT_EQ(read("http://me:100%@/x@[::1]"), "me:100%@/x [::1]:80");
  EXPECT_EQ(read("http://me@proxy.invalid:1"), "me: proxy.invalid:1");
  for (const char* text : {"https://proxy.invalid:1", "http://", "http://me:secret", "http://a:0"})
    EXPECT_EQ(read(text), "unusable") << text;
}

}  // namespace
}  // namespace cofit
