#include "agent/report/documents.h"

namespace cofit {

Documents MakeDocuments(const Result& result, bool with_page) {
  if (!result.findings.empty()) return MakeStudyDocuments(result, with_page);
  Documents documents{.json = ToJson(result), .warnings = result.warnings};
  if (with_page) documents.page = StartPage(result);
  if (result.coefficients.empty()) return documents;
  documents.table = ToTable(result);
  if (result.verdict.ok()) documents.csv = ToCsv(result);
  documents.sites = {result.site};
  return documents;
}

}  // namespace cofit
