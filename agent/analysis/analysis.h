// One kind of thing that a study can ask for: what it reads, what it releases, and its run.
#ifndef COFIT_AGENT_ANALYSIS_ANALYSIS_H_
#define COFIT_AGENT_ANALYSIS_ANALYSIS_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "agent/design/coder.h"
#include "agent/network/network.h"
#include "agent/privacy/declaration.h"
#include "agent/privacy/guard.h"
#include "agent/report/result.h"
#include "agent/solve/solve.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

struct LoadOptions {
  ProblemMaker make;  // Set in a program that brings its own cost.
  Storage storage = Storage::kCodes;
  bool for_ledger = false;   // Also sketches the rows, if the site keeps a ledger.
  bool no_rows = false;      // The table is a header alone, on which the study is tried out.
  Design* design = nullptr;  // If set, it is taken in place of reading the table.
};

// What one member's run works with.
struct RunContext {
  Network& network;
  const SiteData& data;
  const Declaration& declaration;
  Guard& guard;
  const Observer& observer;
};

class Analysis {
 public:
  virtual ~Analysis() = default;

  virtual Labels labels() const = 0;

  // Fills in the terms and all that the analysis works on. Constraints are not its business.
  virtual absl::Status Load(const Site& site, const LoadOptions& options, SiteData& data) const = 0;

  // Puts a site's constraints and start, which may be empty, in terms of what the methods work in.
  virtual absl::Status Restate(Constraints&, Vector& /*start*/) const { return absl::OkStatus(); }

  // `data` is empty if it could not be loaded; the words are then right, but not the lengths. It
  // and this analysis must outlive the declaration. `complete` is whether every graph is.
  virtual Declaration Declare(const SiteData& data, bool complete) const = 0;

  // One member's whole part. A run that ends with no trustworthy answer, and that all members see
  // end so, gives OK and says why in result.verdict.
  virtual Task<absl::Status> Run(RunContext run, Result& result) const = 0;
};

// For an analysis that reads a table: fails if the site has none, or brings an objective.
absl::Status CheckTableSite(const Site& site, const LoadOptions& options);
// With `folds`, it validates the model in place of reporting it. Both must outlive the analysis.
std::unique_ptr<Analysis> MakeRegression(const Study& study,
                                         const CrossValidationSettings* folds = nullptr);
std::unique_ptr<Analysis> MakeGeneralProblem(const Study& study);

}  // namespace cofit

#endif  // COFIT_AGENT_ANALYSIS_ANALYSIS_H_
