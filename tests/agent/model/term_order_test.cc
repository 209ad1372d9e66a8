#include "agent/model/setup/term_order.h"

#include <gtest/gtest.h>

#include "agent/network/in_process.h"

namespace cofit {
namespace {

Task<absl::Status> Agree(Network& network, std::vector<int> places) {
  const Design design{.terms = {"a", "b"}, .terms_from_table = true, .places = places};
  const absl::StatusOr<std::vector<int>> agreed = co_await AgreeOnTerms(network, design);
  co_return agreed.status();
}

// How the second member ends, if the first sends these places.
absl::Status EndingAfter(const std::vector<int>& places) {
  const std::vector<Program> programs = {[&](Network& network) { return Agree(network, places); },
                                         [](Network& network) {
                                           return Agree(network, {0, 1});
                                         }};
  return RunInProcess(Schedule({Graph::Complete(2)}), 1, programs);
}

TEST(TermOrderTest, AnotherMembersPlacesAreCheckedBeforeUse) {
  EXPECT_EQ(EndingAfter({1, 0}), absl::OkStatus());
  EXPECT_TRUE(absl::IsPermissionDenied(EndingAfter({0, 7})));
  EXPECT_TRUE(absl::IsPermissionDenied(EndingAfter({1, 1})));
}

}  // namespace

}  // namespace cofit
