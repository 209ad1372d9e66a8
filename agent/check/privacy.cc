#include "agent/check/privacy.h"

#include "agent/analysis/member.h"
#include "agent/network/in_process.h"
#include "agent/privacy/consent.h"
#include "agent/privacy/policy.h"
#include "common/error.h"

namespace cofit {
namespace {

// Notes the risks of the first review, and ends the run there.
struct FirstReview : Guard {
  absl::Status Review(std::string_view, std::span<const Risk> found) override {
    risks.assign(found.begin(), found.end());
    return absl::CancelledError("");
  }

  std::vector<Risk> risks;
};

// Only the pooled rows can settle these, so one site's rows give no more than a warning.
void ForeseeRisks(Study study, const Site& site, const SiteData& data, Section& section) {
  study.members = {{site.name}};
  FirstReview review;
  Result result;
  const Program alone = [&](Network& network) {
    return RunMember(network, study, data, review, result);
  };
  RunInProcess(Schedule({Graph::Complete(1)}), 1, {&alone, 1}).IgnoreError();
  for (const Decision& decision : DecideRisks(site.policy, review.risks)) {
    if (decision.allowed) continue;
    section.warnings.push_back(
        fmt::format("{}: going by this site's rows alone, {}", decision.key, decision.reason));
  }
}

Section CheckPolicy(const Study& study, const Site& site, const SiteData& data,
                    const Declaration& declaration) {
  const PolicySettings& policy = site.policy;
  Section section{.title = "policy", .refuses = true};
  section.facts.push_back(
      fmt::format("min_rows = {}, min_level_rows = {}, min_members = {}, max_terms_per_row = {:g}, "
                  "allow = [{}]",
                  policy.min_rows, policy.min_level_rows, policy.min_members,
                  policy.max_terms_per_row, ListOf(policy.allow)));
  for (const Decision& decision : ApplyPolicy(policy, study, declaration)) {
    const std::string text = decision.key + ": " + decision.reason;
    if (decision.allowed) {
      section.facts.push_back(decision.key + ": this study needs it, and the site allows it");
    } else if (study.members.empty()) {
      section.facts.push_back("once the study has members, an agent would refuse by " + text);
    } else {
      section.faults.push_back(text);
    }
  }
  if (declaration.possible_risks.empty() || declaration.rows == nullptr) return section;
  for (const Risk& risk : declaration.possible_risks)
    section.facts.push_back(risk.name +
                            ": this is judged in the run, once the set-up's totals are known");
  ForeseeRisks(study, site, data, section);
  return section;
}

}  // namespace

std::vector<Section> CheckPrivacy(const Study& study, const Site& site, const SiteData& data) {
  const std::unique_ptr<Analysis> analysis = AnalysisOf(study);
  const Declaration declaration = analysis->Declare(data, AlwaysComplete(study));
  return {
      CheckPolicy(study, site, data, declaration),
      {.title = "privacy", .facts = WhoLearnsWhat(study, declaration, site.name), .judged = false}};
}

}  // namespace cofit
