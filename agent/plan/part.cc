#include "agent/plan/part.h"

#include "agent/formula/variable.h"
#include "agent/report/finding_json.h"
#include "common/error.h"

namespace cofit {

std::unique_ptr<Part> MakePart(const Study& study, const AnalysisSettings& analysis) {
  switch (analysis.kind) {
    case AnalysisKind::kDescribe:
      return MakeDescription(study, analysis);
    case AnalysisKind::kCompare:
      return MakeComparison(study, analysis);
    case AnalysisKind::kCurves:
      return MakeCurves(study, analysis);
    case AnalysisKind::kModel:
    case AnalysisKind::kValidate:
      break;
  }
  return MakeModelPart(study, analysis);
}

Finding FailedFinding(const AnalysisSettings& analysis, Ending ending, const absl::Status& why) {
  return {FindingJson(analysis, Result{.ending = ending, .verdict = why})};
}

Finding FindingOfNoRows(const AnalysisSettings& analysis) {
  return FailedFinding(analysis, Ending::kNoEstimate,
                       NoAnswer("no site has a usable row. Check the subset."));
}

std::string AsCategory(const ModelSettings& model, const std::string& column) {
  const bool known =
      model.derive.contains(column) || model.levels.contains(column) || column == kSiteColumn;
  return known ? FormulaName(column) : "factor(" + FormulaName(column) + ")";
}

}  // namespace cofit
