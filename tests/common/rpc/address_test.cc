#include "common/rpc/address.h"

#include <gtest/gtest.h>

#include "common/error.h"
#include "common/identity/pins.h"

namespace cofit {
namespace {

TEST(AddressTest, AllowsOnlyLoopback) {
  for (const char* text : {"127.0.0.1:1", "127.8.9.10:65535", "[::1]:7400", "localhost:7400"}) {
    EXPECT_EQ(CheckAddress(text, "here"), absl::OkStatus());
  }
  for (const char* text : {"0.0.0.0:1", "[::]:1", "128.0.0.1:1", "127.0.0.1.invalid:1"}) {
    EXPECT_EQ(KindOf(CheckAddress(text, "here")), ErrorKind::kRefused) << text;
  }
  for (const char* text : {"", "localhost", ":1", "localhost:", "localhost:0", "localhost:65536",
                           "localhost:1x", "::1:7400", "http://localhost:1"}) {
    EXPECT_EQ(KindOf(CheckAddress(text, "here")), ErrorKind::kBadInput) << text;
  }
}

TEST(AddressTest, CertificatesAllowAnyAddress) {
  Study study{.coordinator = {.address = "hub.invalid:1"}, .members = {{"a", "localhost:2"}}};
  EXPECT_EQ(KindOf(CheckAddresses(study)), ErrorKind::kRefused);
  EXPECT_EQ(KindOf(ListenAddress(study, 0, "0.0.0.0:3", "here").status()), ErrorKind::kRefused);
  study.coordinator.public_key = "pinned";
  EXPECT_EQ(CheckAddresses(study), absl::OkStatus());
  EXPECT_EQ(ListenAddress(study, kCoordinator, "", "here")->ToString(), "[::]:1");
  EXPECT_EQ(ListenAddress(study, 0, "", "here")->ToString(), "127.0.0.1:2");
  EXPECT_EQ(ListenAddress(study, 0, "0.0.0.0:3", "here")->ToString(), "0.0.0.0:3");
}

TEST(AddressTest, EachServiceNeedsItsOwnAndEachEdgeNeedsOne) {
  Study study{.coordinator = {.address = "localhost:1"},
              .members = {{"a", "127.0.0.1:2"}, {"b"}, {"c"}}};
  study.network.topology = Topology::kStar;
  EXPECT_EQ(CheckAddresses(study), absl::OkStatus());
  study.method.kind = MethodKind::kAdmm;
  study.network.topology = Topology::kComplete;
  EXPECT_EQ(CheckAddresses(study), absl::OkStatus());
  study.network.topology = Topology::kLine;
  EXPECT_NE(Message(CheckAddresses(study)).find("\"b\" and \"c\""), std::string::npos);
  study.members[1].address = "127.0.0.1:1";
  EXPECT_NE(Message(CheckAddresses(study)).find("both have"), std::string::npos);
  study.coordinator.address.clear();
  EXPECT_NE(Message(CheckAddresses(study)).find("[coordinator]"), std::string::npos);
}

}  // namespace
}  // namespace cofit
