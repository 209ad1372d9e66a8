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

}  // namespace
}  // namespace cofit
