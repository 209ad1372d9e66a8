#ifndef COFIT_AGENT_MEMBER_H_
#define COFIT_AGENT_MEMBER_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/design.h"
#include "agent/model/quadratic_cost.h"
#include "agent/network/network.h"
#include "agent/report/result.h"
#include "agent/sets/constraints.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// All that one site brings to a study, read and checked.
struct SiteData {
  std::vector<std::string> terms;          // In the order in which the methods work.
  std::vector<int> places;                 // Where each term stands in this site's own order.
  Design design;                           // Of a regression.
  std::optional<QuadraticCost> objective;  // Of a general problem.
  Constraints constraints;                 // The study's, then the site's.
  Vector start;                            // Empty if the site gives none.
  Problem custom;                          // What a program gives in code.

  // How far coefficients lie outside this site's set.
  double Outside(View estimates) const;
};

// Each measure is the one that the result would have, had the run ended here.
struct TracePoint {
  int64_t iteration = 0;
  int64_t rounds = 0;
  double objective = 0;
  double disagreement = 0;
  double violation = 0;
};

// Any may be empty.
struct Observer {
  // This member's own estimate, in the data's units and the order of its terms. It costs no round.
  std::function<void(int64_t iteration, int64_t rounds, View estimate)> on_iterate;
  // Called only if the study asks for a trace.
  std::function<void(const TracePoint&)> on_trace;
  // Leaves the roster and the network out of the result's study. In one process, a copy for each
  // member would take memory as the square of their number.
  bool brief = false;
  // If the study gives a bandwidth, this is told the automatic one before any sum uses the study's.
  // A refusal ends the run.
  std::function<absl::Status(double automatic)> on_bandwidth;
};

// Finds every fault that can be found without the other members.
absl::StatusOr<SiteData> LoadSiteData(const Study& study, const Site& site,
                                      const ProblemMaker& make = {});

// One member's whole part in a study, from the first sum to the result. A run that ends with no
// trustworthy answer, and that all members see end so, gives OK and says why in result.verdict.
Task<absl::Status> RunMember(Network& network, const Study& study, const SiteData& data,
                             Result& result, Observer observer = {});

// The result of a run that a driver ended with `failure`, if that is one to write down.
std::optional<Result> ResultOfFailure(const Study& study, const absl::Status& failure);

}  // namespace cofit

#endif  // COFIT_AGENT_MEMBER_H_
