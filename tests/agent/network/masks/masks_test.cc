#include "agent/network/masks/masks.h"

#include <gtest/gtest.h>

#include <deque>

#include "agent/network/fixed_point.h"
#include "tests/agent/network/sample_run.h"

namespace cofit {
namespace {

using MaskWords = std::vector<uint64_t>;

class MasksTest : public testing::Test {
 protected:
  MasksTest() {
    for (Endpoint& member : study_.members)
      member.public_key = keys_.emplace_back(Identity::Generate()).public_key();
    for (int i = 0; i < 3; ++i) Offer(masks_.emplace_back(study_, 1, i, &keys_[i]), i);
  }

  void Offer(const Masks& masks, int place) {
    std::ranges::copy(masks.offer(), &offers_[place * Masks::kOfferWords]);
  }

  // Whether member 0 takes this for member 1's offer.
  bool Accepts(const Masks& masks) {
    Offer(masks, 1);
    return Masks(study_, 1, 0, &keys_[0]).Agree(offers_).ok();
  }

  Study study_ = SampleStudy(3, Topology::kComplete);
  std::deque<Identity> keys_;
  std::deque<Masks> masks_;
  MaskWords offers_ = MaskWords(3 * Masks::kOfferWords);
};

TEST_F(MasksTest, CancelOnlyWhenEveryMemberIsInTheSum) {
  const MaskWords zeros(300 * kFixedWords);
  MaskWords total = zeros;
  for (Masks& masks : masks_) {
    ASSERT_EQ(masks.Agree(offers_), absl::OkStatus());
    MaskWords share = zeros;
    masks.Apply(7, share);
    AddFixed(share, total);
    EXPECT_EQ(std::set(total.begin(), total.end()).size(),
              &masks == &masks_.back() ? 1 : total.size());
  }
  EXPECT_EQ(total, zeros);
}

TEST_F(MasksTest, NoPartOfAMaskComesTwice) {
  ASSERT_EQ(masks_[0].Agree(offers_), absl::OkStatus());
  std::set<uint64_t> seen;
  for (const int numbers : {1, 2, 3, 200}) {
    MaskWords share(numbers * kFixedWords);
    masks_[0].Apply(numbers, share);
    for (const uint64_t word : share) EXPECT_TRUE(seen.insert(word).second);
  }
}

TEST_F(MasksTest, AnOfferMustBeSignedByItsMemberForThisStudyAndEpoch) {
  Study other = study_;
  other.name = "other";
  EXPECT_TRUE(Accepts(Masks(study_, 1, 1, &keys_[1])));
  EXPECT_FALSE(Accepts(Masks(study_, 1, 1, &keys_[2])));
  EXPECT_FALSE(Accepts(Masks(study_, 1, 1, nullptr)));
  EXPECT_FALSE(Accepts(Masks(study_, 2, 1, &keys_[1])));
  EXPECT_FALSE(Accepts(Masks(study_, 1, 2, &keys_[1])));
  EXPECT_FALSE(Accepts(Masks(other, 1, 1, &keys_[1])));
}

TEST_F(MasksTest, ARelayCannotSwapTheKeyUnderASignature) {
  offers_[Masks::kOfferWords] ^= 1;
  EXPECT_FALSE(masks_[0].Agree(offers_).ok());
}

TEST_F(MasksTest, AShareIsNeverSentBareOrWithAUsedMask) {
  MaskWords share(kFixedWords);
  EXPECT_DEATH(masks_[0].Apply(1, share), "could not be masked");
  ASSERT_EQ(masks_[0].Agree(offers_), absl::OkStatus());
  masks_[0].Apply(1, share);
  EXPECT_DEATH(masks_[0].Apply(1, share), "could not be masked");
}

}  // namespace

}  // namespace cofit
