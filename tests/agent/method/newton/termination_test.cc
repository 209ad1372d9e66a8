#include "agent/method/newton/termination.h"

#include <gtest/gtest.h>

#include <vector>

namespace cofit {
namespace {

// The iterate at which a run stops, from 1, and why.
using Stop = std::optional<std::pair<int, StopReason>>;

Stop FirstStop(const std::vector<IterateMeasures>& iterates, StopCriteria criteria = {}) {
  Streaks streaks;
  for (int k = 0; k < iterates.size(); ++k) {
    streaks = Extend(streaks, iterates[k], criteria);
    if (const auto reason = ReasonToStop(iterates[k], streaks, criteria)) return {{k + 1, *reason}};
  }
  return std::nullopt;
}

Stop Repeating(const IterateMeasures& iterate, StopCriteria criteria = {}) {
  return FirstStop(std::vector(20, iterate), criteria);
}

TEST(Termination, AShortStepConvergesOnlyIfAllElseIsSmallToo) {
  const IterateMeasures near{.residual = 1e-7, .gap = 1e-9, .violation = 1e-9, .step = 1e-9};
  EXPECT_EQ(Repeating(near), Stop({1, StopReason::kStepIsShort}));
  for (const auto measure : {&IterateMeasures::residual, &IterateMeasures::gap,
                             &IterateMeasures::violation, &IterateMeasures::step}) {
    IterateMeasures off = near;
    off.*measure = 1e-5;
    EXPECT_EQ(Repeating(off), std::nullopt);
  }
}

TEST(Termination, LongStepsAmongMinimisersHaveSettled) {
  EXPECT_EQ(Repeating({.residual = 1e-13, .step = 0.5}), Stop({1, StopReason::kSettled}));
  EXPECT_EQ(Repeating({.residual = 1e-8, .step = 0.5}), std::nullopt);
  EXPECT_EQ(Repeating({.residual = 1e-8, .step = 0.5}, {.kinks = true}),
            Stop({1, StopReason::kSettled}));
}

TEST(Termination, MovingOnWithNoGradientLeftIsUnbounded) {
  EXPECT_EQ(Repeating({.step = 1, .recession = {1, 1}}), Stop({4, StopReason::kUnbounded}));
  EXPECT_EQ(Repeating({.step = 1}, {.may_level_off = true}), Stop({4, StopReason::kUnbounded}));
  EXPECT_EQ(FirstStop({{.residual = 1, .step = 0.9}, {.step = 0.6}}, {.may_level_off = true}),
            Stop({2, StopReason::kSettled}));
}

TEST(Termination, OnlyAnObjectiveThatMayBeUnboundedRunsAway) {
  const IterateMeasures far{.residual = 1, .step = 1, .size = 1e14};
  EXPECT_EQ(Repeating(far), Stop({1, StopReason::kUnbounded}));
  EXPECT_EQ(Repeating(far, {.bounded = true}), std::nullopt);
}

TEST(Termination, InfeasibilityNeedsNoHeadwayAndACertificate) {
  EXPECT_EQ(Repeating({.violation = 1, .clearance = 1e4}), Stop({5, StopReason::kInfeasible}));
  EXPECT_EQ(Repeating({.violation = 1, .clearance = 1e7}), Stop({1, StopReason::kInfeasible}));
  EXPECT_EQ(Repeating({.violation = 1, .clearance = 10}), std::nullopt);
  std::vector<IterateMeasures> closing;
  for (int k = 0; k < 10; ++k) closing.push_back({.violation = 1.0 / (1 << k), .clearance = 1e4});
  EXPECT_EQ(FirstStop(closing), std::nullopt);
}

TEST(Termination, AHessianIsKeptOnlyWhileShortStepsShrinkFast) {
  EXPECT_TRUE(HessianHasSettled(Vector{{0.02, 2e-4}}));
  EXPECT_FALSE(HessianHasSettled(Vector{{1e-9}}));
  EXPECT_FALSE(HessianHasSettled(Vector{{1.0, 0.01}}));
  EXPECT_FALSE(HessianHasSettled(Vector{{0.02, 2e-4, 1e-4}}));
}

TEST(Termination, CorrectionsServeWhileShortStepsHalve) {
  EXPECT_FALSE(CorrectionsServe({}));
  EXPECT_TRUE(CorrectionsServe(Vector{{0.5}}));
  EXPECT_TRUE(CorrectionsServe(Vector{{0.5, 0.2}}));
  EXPECT_FALSE(CorrectionsServe(Vector{{0.5, 0.3}}));
  EXPECT_FALSE(CorrectionsServe(Vector{{9.0, 2.0}}));
}

TEST(Termination, AnExplosionIsAHugeSlopeOutsideTheConstraints) {
  EXPECT_TRUE(Explodes({.violation = 1, .slope = 1e10}, {}));
  EXPECT_FALSE(Explodes({.violation = 0, .slope = 1e10}, {}));
  EXPECT_FALSE(Explodes({.violation = 1, .reach = 1e6, .slope = 1e10}, {}));
}

TEST(Termination, ARecessionNeedsAGainAndNextToNoResistance) {
  EXPECT_FALSE(ProbablyRecedes({0, 0}));
  EXPECT_TRUE(SurelyRecedes({1e-3, 0}));
  EXPECT_TRUE(ProbablyRecedes({1, 1e-10}) && !SurelyRecedes({1, 1e-10}));
  EXPECT_FALSE(ProbablyRecedes({1, 1e-6}));
}

}  // namespace
}  // namespace cofit
