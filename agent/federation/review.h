// What an agent finds out about a proposed study before anything is decided.
#ifndef COFIT_AGENT_FEDERATION_REVIEW_H_
#define COFIT_AGENT_FEDERATION_REVIEW_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "cofit/problem.h"
#include "cofit/v1/federation.pb.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// One member of a federation. Any thread may call the methods.
struct StandingSite {
  // The site file as it is now, with a ledger, and with a table that stays loaded.
  absl::StatusOr<Site> Read() const;
  // Changes whenever the site file, its table or its ledger does.
  std::string Stamp() const;

  absl::StatusOr<Study> StudyOf(const v1::Case& own) const;

  const Study& federation;
  int self;
  std::string path;
  std::string folder;
  ProblemMaker make_problem;
  std::shared_ptr<TableProvider> table;
  std::function<bool()> stop_requested;
};

struct Findings {
  v1::Review review;
  // Set if the study fails for a reason that depends on no row, which the analyst may be told at
  // once. Any other failure would answer a question about the rows that nobody has agreed to.
  std::optional<v1::Ending> at_once;
  bool runs_plain_unasked = false;
};

Findings ReviewStudy(const v1::Case& own, const StandingSite& site);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_REVIEW_H_
