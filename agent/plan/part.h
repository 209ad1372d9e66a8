// One analysis of a study of several.
#ifndef COFIT_AGENT_PLAN_PART_H_
#define COFIT_AGENT_PLAN_PART_H_

#include <memory>
#include <span>
#include <vector>

#include "agent/analysis/analysis.h"
#include "agent/design/read_several.h"
#include "agent/formula/terms.h"

namespace cofit {

// The study must outlive a part. Below, `data` is the part's own and `all` the whole study's, which
// has every analysis's among its parts.
class Part {
 public:
  virtual ~Part() = default;

  // The designs that it needs.
  virtual absl::StatusOr<std::vector<Reading>> Readings() const = 0;
  virtual absl::Status Adopt(std::vector<Design> designs, const Site& site,
                             SiteData& data) const = 0;
  // Once all parts have their data.
  virtual absl::Status Check(const SiteData& /*all*/) const { return absl::OkStatus(); }
  // As Analysis::Declare().
  virtual Declaration Declare(const SiteData& data, const SiteData& all) const = 0;
  // An analysis with no answer says so in its finding. An error ends the whole study.
  virtual Task<absl::Status> Run(RunContext run, const SiteData& all, Finding& finding) const = 0;
  // Once all have run, for one that is made of others' findings.
  virtual void Complete(std::span<const Finding> /*all*/, Finding&) const {}
};

std::unique_ptr<Part> MakePart(const Study& study, const AnalysisSettings& analysis);

// A model, or the validation of one.
std::unique_ptr<Part> MakeModelPart(const Study& study, const AnalysisSettings& analysis);
std::unique_ptr<Part> MakeDescription(const Study& study, const AnalysisSettings& analysis);
std::unique_ptr<Part> MakeComparison(const Study& study, const AnalysisSettings& analysis);
std::unique_ptr<Part> MakeCurves(const Study& study, const AnalysisSettings& analysis);

// Of an analysis that has no answer.
Finding FailedFinding(const AnalysisSettings& analysis, Ending ending, const absl::Status& why);
Finding FindingOfNoRows(const AnalysisSettings& analysis);

// A column's name as a formula spells it to have its levels, even if those are numbers.
std::string AsCategory(const ModelSettings& model, const std::string& column);

}  // namespace cofit

#endif  // COFIT_AGENT_PLAN_PART_H_
