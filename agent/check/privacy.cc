#include "agent/check/privacy.h"

#include "agent/model/setup/regression.h"
#include "agent/network/in_process.h"
#include "agent/privacy/consent.h"
#include "agent/privacy/policy.h"
#include "common/error.h"

namespace cofit {
namespace {

Task<absl::Status> FindBandwidth(Network& network, const Study& study, const Design& design,
                                 double& automatic) {
  const absl::StatusOr<RegressionSetUp> set_up =
      co_await SetUpRegression(network, study, design, /*constrained=*/false);
  if (set_up.ok()) automatic = set_up->automatic_bandwidth;
  co_return set_up.status();
}

// Only the pooled rows can settle this, so one site's rows give no more than a warning.
void ForeseeBandwidth(const Study& study, const Site& site, const Design& design,
                      Section& section) {
  section.facts.push_back(fmt::format(
      "{}: the bandwidth is judged in the run, once the automatic one is known", kKinkRows));
  double automatic = 0;
  const Program alone = [&](Network& network) {
    return FindBandwidth(network, study, design, automatic);
  };
  if (!RunInProcess(Schedule({Graph::Complete(1)}), 1, {&alone, 1}, {}).ok()) return;
  for (const Decision& decision : JudgeBandwidth(site.policy, study.model, automatic)) {
    if (decision.allowed) continue;
    section.warnings.push_back(
        fmt::format("{}: going by this site's rows alone, {}", decision.key, decision.reason));
  }
}

}  // namespace

Section CheckPolicy(const Study& study, const Site& site, const Design& design) {
  const PolicySettings& policy = site.policy;
  Section section{.title = "policy", .refuses = true};
  section.facts.push_back(
      fmt::format("min_rows = {}, min_level_rows = {}, min_members = {}, max_terms_per_row = {:g}, "
                  "allow = [{}]",
                  policy.min_rows, policy.min_level_rows, policy.min_members,
                  policy.max_terms_per_row, ListOf(policy.allow)));
  for (const Decision& decision : Judge(policy, study, design)) {
    const std::string text = decision.key + ": " + decision.reason;
    if (decision.allowed) {
      section.facts.push_back(decision.key + ": this study needs it, and the site allows it");
    } else if (study.members.empty()) {
      section.facts.push_back("once the study has members, an agent would refuse by " + text);
    } else {
      section.faults.push_back(text);
    }
  }
  if (study.model.smoothing && design.rows > 0) ForeseeBandwidth(study, site, design, section);
  return section;
}

Section DescribePrivacy(const Study& study, const Site& site) {
  return {.title = "privacy", .facts = WhoLearnsWhat(study, site.name), .judged = false};
}

}  // namespace cofit
