#include "agent/method/newton/termination.h"

namespace cofit {
namespace {

// The resistance, as a share of the gain.
constexpr double kSureRecession = 1e-14;
constexpr double kProbableRecession = 1e-8;

// In tolerances: the most of a measure with which a run may converge.
struct Slack {
  double gap, residual, violation;
};
constexpr Slack kWithShortStep{.gap = 1, .residual = 100, .violation = 1};
// Where the minimiser is not unique, steps wander among the minimisers and need not shrink.
constexpr Slack kSettledAmongKinks{.gap = 1e-4, .residual = 10, .violation = 0.01};
constexpr Slack kSettledOtherwise{.gap = 1e-8, .residual = 1e-4, .violation = 0.01};

// Rows that go on fitting better after the gradient has vanished are separated.
constexpr double kLeastGainPerMember = 1e-14;
constexpr double kLongStep = 1e-3;
constexpr int kRecedingIterates = 4;

// A measure that keeps this share from one iterate to the next is not falling.
constexpr double kNoHeadway = 0.9;
constexpr double kLeastStuckViolation = 0.1;  // In tolerances.
constexpr double kStuckClearance = 1e3;       // In violations.
constexpr int kStuckIterates = 5;
constexpr double kSureClearance = 1e6;  // In reaches; one such iterate is enough.
constexpr double kRunawaySize = 1e13;   // In reaches.
constexpr double kExplodedSlope = 1e8;  // In reaches.

bool IsWithin(const IterateMeasures& now, Slack slack, double tolerance) {
  return now.gap <= slack.gap * tolerance && now.residual <= slack.residual * tolerance &&
         now.violation <= slack.violation * tolerance;
}

bool StepsHaveSettled(const IterateMeasures& now, const StopCriteria& criteria) {
  return IsWithin(now, criteria.kinks ? kSettledAmongKinks : kSettledOtherwise, criteria.tolerance);
}

}  // namespace

bool SurelyRecedes(const Recession& recession) {
  return recession.better > 0 && recession.worse <= kSureRecession * recession.better;
}

bool ProbablyRecedes(const Recession& recession) {
  return recession.better > 0 && recession.worse <= kProbableRecession * recession.better;
}

Streaks Extend(Streaks before, const IterateMeasures& now, const StopCriteria& criteria) {
  const bool gains = now.recession.better > kLeastGainPerMember * criteria.members;
  const bool strides =
      criteria.may_level_off && now.step > kLongStep && now.step > kNoHeadway * before.step;
  const bool receding = StepsHaveSettled(now, criteria) && (gains || strides);
  const bool stuck = now.violation > kLeastStuckViolation * criteria.tolerance &&
                     now.violation > kNoHeadway * before.violation &&
                     now.clearance > kStuckClearance * now.violation;
  return {.receding = before.receding + receding,
          .stuck = stuck ? before.stuck + 1 : 0,
          .receding_now = receding,
          .violation = now.violation,
          .step = now.step};
}

std::optional<StopReason> ReasonToStop(const IterateMeasures& now, const Streaks& streaks,
                                       const StopCriteria& criteria) {
  if (now.step <= criteria.tolerance && IsWithin(now, kWithShortStep, criteria.tolerance))
    return StopReason::kStepIsShort;
  // Once a run has strode on, a step may shrink only because the curvature has underflowed.
  const bool in_doubt = streaks.receding_now ||
                        (criteria.may_level_off && streaks.receding > 0 && now.step > kLongStep);
  if (StepsHaveSettled(now, criteria) && !in_doubt) return StopReason::kSettled;
  if (streaks.receding >= kRecedingIterates) return StopReason::kUnbounded;
  if (streaks.stuck >= (now.clearance > kSureClearance * now.reach ? 1 : kStuckIterates))
    return StopReason::kInfeasible;
  if (SurelyRecedes(now.recession) && now.violation <= criteria.tolerance)
    return StopReason::kUnbounded;
  if (!criteria.bounded && now.size > kRunawaySize * now.reach) return StopReason::kUnbounded;
  return std::nullopt;
}

// After steps that are so short, and shrink so fast, it has changed by about as little.
bool HessianHasSettled(View steps) {
  constexpr double kShort = 1e-3, kShrunk = 1.0 / 30;
  if (steps.size() < 2) return false;
  return steps.back() <= kShort && steps.back() < kShrunk * steps[steps.size() - 2];
}

bool CorrectionsServe(View steps) {
  constexpr double kNear = 1, kShrunk = 0.5;
  if (steps.empty() || steps.back() > kNear) return false;
  return steps.size() == 1 || steps.back() < kShrunk * steps[steps.size() - 2];
}

bool Explodes(const IterateMeasures& now, const StopCriteria& criteria) {
  return now.violation > criteria.tolerance && now.slope > kExplodedSlope * now.reach;
}

}  // namespace cofit
