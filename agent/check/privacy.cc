#include "agent/check/privacy.h"

#include "agent/plan/member.h"
#include "agent/privacy/consent.h"
#include "agent/privacy/policy.h"
#include "agent/service/ledger.h"
#include "common/error.h"

namespace cofit {
namespace {

Section CheckPolicy(const Study& study, const Site& site, const SiteData& data,
                    const Declaration& declaration) {
  const PolicySettings& policy = site.policy;
  Section section{"policy", PolicyFacts(site, /*standing=*/false)};

  Decisions decisions = ApplyPolicy(policy, study, declaration);
  const absl::StatusOr<Decisions> remembered = ConsultLedger(site, study, data.Designs());
  section.refuses = section.Passes(remembered.status());
  if (remembered.ok()) decisions.insert(decisions.end(), remembered->begin(), remembered->end());
  std::vector<std::string> pooled;
  for (const Decision& decision : decisions) {
    const std::string text = decision.key + ": " + decision.reason;
    if (decision.pooled) {
      pooled.push_back(decision.reason);
    } else if (decision.allowed) {
      section.facts.push_back(decision.key + ": this study needs it, and the site allows it");
    } else if (study.members.empty()) {
      section.facts.push_back("once the study has members, an agent would refuse by " + text);
    } else {
      section.faults.push_back(text);
    }
  }
  if (!pooled.empty()) {
    section.warnings.push_back(fmt::format(
        "this site has too few rows of its own for {}. The run goes on only if the other sites "
        "have enough.",
        ListOf(pooled)));
  }
  return section;
}

}  // namespace

std::vector<std::string> PolicyFacts(const Site& site, bool standing) {
  const PolicySettings& policy = site.policy;
  std::vector<std::string> facts;
  facts.push_back(fmt::format(
      "min_rows = {}, min_level_rows = {}, min_members = {}, max_terms_per_row = {:g}, "
      "count = \"{}\", allow = [{}]",
      policy.min_rows, policy.min_level_rows, policy.min_members, policy.max_terms_per_row,
      policy.pooled ? "pooled" : "site", ListOf(policy.allow)));
  facts.push_back("columns offered: " +
                  (policy.columns ? ListOf(*policy.columns, policy.columns->size()) : "any"));
  facts.push_back("ledger: " + (site.ledger.empty()
                                    ? (standing ? "ledger.jsonl in the agent's folder" : "none")
                                    : site.ledger));
  if (standing)
    facts.emplace_back(policy.approves_plain
                           ? "plain studies run unasked, and the steward decides on the rest"
                           : "the steward decides on every study");
  return facts;
}

std::vector<Section> CheckPrivacy(const Study& study, const Site& site, const SiteData& data) {
  const std::unique_ptr<Analysis> analysis = AnalysisOf(study);
  const Declaration declaration = analysis->Declare(data, AlwaysComplete(study));
  return {
      CheckPolicy(study, site, data, declaration),
      {.title = "privacy", .facts = WhoLearnsWhat(study, declaration, site.name), .judged = false}};
}

}  // namespace cofit
