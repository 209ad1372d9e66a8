// A result as text, CSV and HTML, and the sites' own parts. docs/results.md describes each.
#ifndef COFIT_AGENT_REPORT_DOCUMENTS_H_
#define COFIT_AGENT_REPORT_DOCUMENTS_H_

#include <span>
#include <string>
#include <vector>

#include "agent/report/result.h"

namespace cofit {

// What a run has to show. Only `sites` differs between members.
struct Documents {
  std::string json;
  std::string table;               // Empty if there are no estimates.
  std::string csv;                 // Empty unless they can be trusted.
  std::string page;                // The start of the page, for FinishPage().
  std::vector<SiteSummary> sites;  // Those that this process may show.
  std::vector<std::string> warnings;
  // Of a study of several analyses: its further files, by their paths, and whether any has an
  // answer.
  std::map<std::string, std::string> files;
  bool partly_answered = false;
};

inline constexpr char kPublicPage[] = "public.html";
inline constexpr char kTablesFolder[] = "report-tables";
inline constexpr char kFiguresFolder[] = "report-figures";

Documents MakeDocuments(const Result& result, bool with_page);
Documents MakeStudyDocuments(const Result& result, bool with_page);

std::string ToCsv(const Result& result);
std::string StartPage(const Result& result);
std::string FinishPage(const std::string& start, std::span<const SiteSummary> sites);
std::string SitesTable(std::span<const SiteSummary> sites);
std::string SitesJson(std::span<const SiteSummary> sites);
std::vector<SiteSummary> ParseSitesJson(const std::string& text);  // None if it is broken.

// To pass documents from one process of `fit` to another, as one line. Broken text gives empty
// documents.
std::string Pack(const Documents& documents);
Documents Unpack(const std::string& packed);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_DOCUMENTS_H_
