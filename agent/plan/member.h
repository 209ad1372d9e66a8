// One member's part in a study, whatever its analysis.
#ifndef COFIT_AGENT_PLAN_MEMBER_H_
#define COFIT_AGENT_PLAN_MEMBER_H_

#include <optional>
#include <span>
#include <string>

#include "agent/analysis/analysis.h"

namespace cofit {

// The study must outlive it.
std::unique_ptr<Analysis> AnalysisOf(const Study& study);

// Finds every fault that can be found without the other members.
absl::StatusOr<SiteData> LoadSiteData(const Study& study, const Site& site,
                                      const LoadOptions& options = {});

// Gives loaded data these constraints, in the terms that the analysis's methods work in.
absl::Status Constrain(const Analysis& analysis, std::span<const Located> lines, SiteData& data);

// A site's `start`, if it gives one, has a value for each term.
absl::Status CheckStart(const Site& site, std::span<const std::string> terms);

// Whether every graph of the study's schedule is complete. Without members, whether it must be.
bool AlwaysComplete(const Study& study);

struct RunOptions {
  Observer observer;
  // Leaves the roster and the network out of the result's study. In one process, a copy for each
  // member would take memory as the square of their number.
  bool brief = false;
};

// From the first sum to the result, as Analysis::Run(). The network sends only what is declared.
Task<absl::Status> RunMember(Network& network, const Study& study, const SiteData& data,
                             Guard& guard, Result& result, RunOptions options = {});

// The result of a run that a driver ended with `failure`, if that is one to write down.
std::optional<Result> ResultOfFailure(const Study& study, const absl::Status& failure);

}  // namespace cofit

#endif  // COFIT_AGENT_PLAN_MEMBER_H_
