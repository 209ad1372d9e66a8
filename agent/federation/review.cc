#include "agent/federation/review.h"

#include "agent/design/site_columns.h"
#include "agent/federation/admission.h"
#include "agent/federation/plain.h"
#include "agent/federation/questions.h"
#include "agent/federation/signed.h"
#include "agent/plan/member.h"
#include "agent/privacy/consent.h"
#include "agent/privacy/policy.h"
#include "agent/service/ledger.h"
#include "common/error.h"
#include "common/files.h"
#include "common/protocol/protocol.h"

namespace cofit {
namespace {

void NoteFault(const absl::Status& fault, v1::Review& review) {
  review.set_fault(FaultOf(fault));
  review.add_faults(Visible(Message(fault)));
}

void NoteDecisions(const Decisions& decisions, v1::Review& review) {
  for (const Decision& decision : decisions) {
    if (decision.refuses()) {
      NoteFault(Refused("{}: {}", decision.key, decision.reason), review);
    } else if (decision.pooled) {
      review.add_cautions(Visible("This site has too few rows of its own for " + decision.reason +
                                  ". The run goes on only if the other sites have enough."));
    } else {
      review.add_cautions("Your policy would refuse this study, but it allows " + decision.key +
                          ".");
    }
  }
}

void DescribeReleasesTo(const Study& study, const Declaration& declaration,
                        const StandingSite& site, v1::Review& review) {
  review.clear_releases();
  for (const auto& [heading, items] :
       ConsentLists(study, declaration, study.members[site.self].name)) {
    v1::Passage& passage = *review.add_releases();
    passage.set_heading(Visible(heading));
    for (const std::string& item : items) passage.add_items(Visible(item));
  }
  review.set_shows_this_site(ShowsOneSite(declaration) || study.members.size() < 3);
  review.clear_not_plain();
  for (const std::string& reason : WhyNotPlain(study, site.federation, declaration))
    review.add_not_plain(Visible(reason));
}

// Only the table's header is looked at.
std::optional<std::string> MissingColumn(const Site& site,
                                         const std::vector<std::string>& columns) {
  if (site.table.path.empty() || columns.empty()) return std::nullopt;
  const absl::StatusOr<std::unique_ptr<ColumnSource>> source = OpenSiteTable(site.table, columns);
  for (const std::string& column : columns) {
    if (source.ok() && !(*source)->names().Find(column).ok()) return column;
  }
  return std::nullopt;
}

void JudgeOnRows(const Study& study, const Site& site, const StandingSite& standing,
                 v1::Review& review) {
  const absl::StatusOr<SiteData> data =
      LoadSiteData(study, site, {.make = standing.make_problem, .for_ledger = true});
  const absl::Status loaded = data.ok() ? CheckTerms(*data, standing.federation) : data.status();
  if (!loaded.ok()) return NoteFault(loaded, review);
  review.set_rows(data->design.rows);
  const std::unique_ptr<Analysis> analysis = AnalysisOf(study);
  const Declaration declaration = analysis->Declare(*data, AlwaysComplete(study));
  DescribeReleasesTo(study, declaration, standing, review);
  NoteDecisions(ApplyPolicy(site.policy, study, declaration), review);
  const absl::StatusOr<Decisions> remembered = ConsultLedger(site, study, data->Designs());
  remembered.ok() ? NoteDecisions(*remembered, review) : NoteFault(remembered.status(), review);
}

}  // namespace

absl::StatusOr<Site> StandingSite::Read() const {
  ASSIGN_OR_RETURN(Site site, ReadSite(path));
  if (site.name != federation.members[self].name)
    return BadInput("{}: the site's name has changed. Restart the agent.", path);
  if (site.ledger.empty()) site.ledger = folder + "/ledger.jsonl";
  site.table.provider = table;
  site.table.stamp = FileStamp(path);
  site.table.stop_requested = stop_requested;
  std::vector<std::string>& names = site.table.trusted_names.emplace(DictionaryColumns(federation));
  if (site.policy.columns) std::ranges::copy(*site.policy.columns, std::back_inserter(names));
  return site;
}

std::string StandingSite::Stamp() const {
  const absl::StatusOr<Site> site = Read();
  return FileStamp(path) + (site.ok() ? FileStamp(site->table.path) + FileStamp(site->ledger) : "");
}

absl::StatusOr<Study> StandingSite::StudyOf(const v1::Case& own) const {
  const v1::Proposal proposal = ProposalOf(own);
  ASSIGN_OR_RETURN(Study study, AdmitStudy(proposal.text(), "study.toml", federation));
  study.name = Visible(proposal.name());
  study.run_digest = own.id() + Digest(study).substr(kIdDigits);
  return study;
}

Findings ReviewStudy(const v1::Case& own, const StandingSite& standing) {
  Findings found;
  v1::Review& review = found.review;
  for (const Endpoint& analyst : standing.federation.federation->analysts) {
    if (analyst.name == ProposalOf(own).analyst())
      review.set_fingerprint(Fingerprint(analyst.public_key));
  }
  const auto end_at_once = [&](const std::string& why) {
    found.at_once = MakeEnding(review.fault(), standing.self, why);
    return found;
  };
  const absl::StatusOr<Study> study = standing.StudyOf(own);
  if (!study.ok()) {
    NoteFault(study.status(), review);
    return end_at_once(Message(study.status()));
  }
  for (const std::string& question : QuestionsInWords(*study))
    review.add_questions(Visible(question));
  for (const auto& [what, value] : ChoicesOf(*study)) (*review.mutable_choices())[what] = value;
  const std::unique_ptr<Analysis> analysis = AnalysisOf(*study);
  const Declaration named = analysis->Declare({}, AlwaysComplete(*study));
  DescribeReleasesTo(*study, named, standing, review);

  const absl::StatusOr<Site> site = standing.Read();
  if (!site.ok()) {
    NoteFault(site.status(), review);
    return found;
  }
  found.runs_plain_unasked = site->policy.approves_plain;
  const Decisions decisions = ApplyPolicy(site->policy, *study, named);
  if (const std::vector<std::string> keys = RefusingKeys(decisions); !keys.empty()) {
    NoteDecisions(decisions, review);
    return end_at_once("the policy refuses the study (" + ListOf(keys) + ").");
  }
  if (const std::optional<std::string> column = MissingColumn(*site, named.columns)) {
    const std::string why = "the table has no column " + Quoted(*column) + ".";
    NoteFault(BadInput("{}", why), review);
    return end_at_once(why);
  }
  JudgeOnRows(*study, *site, standing, review);
  const bool may_fail = review.fault() != v1::FAULT_UNSPECIFIED || !review.cautions().empty();
  if (may_fail && HasOwnLevels(*study, standing.federation)) {
    review.add_not_plain(
        "It lists levels that the dictionary lacks, so how it fails would tell which values you "
        "have.");
  }
  return found;
}

}  // namespace cofit
