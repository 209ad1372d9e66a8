#include "common/identity/identity.h"

#include <gtest/gtest.h>

#include <random>

#include "common/identity/certificate.h"
#include "common/study.h"

namespace cofit {
namespace {

using std::chrono_literals::operator""s;

constexpr Date kFrom(1700000000s);
constexpr Date kUntil(2600000000s);  // After 2049, where X.509 spells dates differently.

TEST(IdentityTest, ASignatureHoldsForOneKeyAndOneMessage) {
  const Identity ann = Identity::Generate();
  const std::string signature = Identity::FromPem(ann.ToPem())->Sign("yes");
  EXPECT_TRUE(Verify(ann.public_key(), "yes", signature));
  EXPECT_FALSE(Verify(ann.public_key(), "no", signature));
  EXPECT_FALSE(Verify(Identity::Generate().public_key(), "yes", signature));
  EXPECT_FALSE(Verify(ann.public_key(), "yes", ""));
  // A key that does not decode must not stand for the one before it, or spoil the one after.
  for (const size_t kept : {0, 40}) {
    EXPECT_TRUE(Verify(ann.public_key(), "yes", signature));
    EXPECT_FALSE(Verify(ann.public_key().substr(0, kept), "yes", signature));
  }
  EXPECT_TRUE(Verify(ann.public_key(), "yes", signature));
}

TEST(CertificateTest, GivesBackItsKeyAndDates) {
  const Identity ann = Identity::Generate();
  const Certificate read = *ParseCertificate(ann.Certify(std::string(200, 'a'), kFrom, kUntil));
  EXPECT_EQ(read.public_key, ann.public_key());
  EXPECT_EQ(DateFault(read, kFrom - 1s), "is not valid before 2023-11-14 22:13 UTC");
  EXPECT_EQ(DateFault(read, kFrom), std::nullopt);
  EXPECT_EQ(DateFault(read, kUntil), std::nullopt);
  EXPECT_EQ(DateFault(read, kUntil + 1s), "expired on 2052-05-22 14:13 UTC");
}

// A damaged point is off the curve, so it cannot pass for another key.
TEST(CertificateTest, DamageGivesAnErrorOrTheSameKey) {
  const Identity ann = Identity::Generate();
  const std::string pem = ann.Certify("ann", kFrom, kUntil);
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    std::string damaged = pem;
    damaged[random() % pem.size()] = 'A' + random() % 26;
    const absl::StatusOr<Certificate> read = ParseCertificate(damaged);
    EXPECT_TRUE(read.ok() ? read->public_key == ann.public_key()
                          : absl::IsInvalidArgument(read.status()));
  }
}

TEST(PinsTest, TheDigestCoversKeysButNotPaths) {
  Study study{.coordinator = {.certificate = "c.crt", .public_key = "c"},
              .members = {{.name = "a", .certificate = "a.crt", .public_key = "a"}}};
  const std::string digest = Digest(study);
  study.coordinator.certificate = study.members[0].certificate = "elsewhere.crt";
  EXPECT_EQ(Digest(study), digest);
  std::swap(study.coordinator.public_key, study.members[0].public_key);
  EXPECT_NE(Digest(study), digest);
}

}  // namespace
}  // namespace cofit
