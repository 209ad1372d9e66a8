// A result as people read it: the words and rounded numbers that the table and the page share.
#ifndef COFIT_AGENT_REPORT_SUMMARY_H_
#define COFIT_AGENT_REPORT_SUMMARY_H_

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "agent/report/result.h"

namespace cofit {

struct GridColumn {
  std::string heading;
  std::vector<std::string> cells;
  bool numeric = true;
};
using Grid = std::vector<GridColumn>;
using Facts = std::vector<std::pair<std::string, std::string>>;

inline constexpr char kStarsKey[] = "*** p < 0.001, ** p < 0.01, * p < 0.05, . p < 0.1";

std::string Grouped(int64_t count);  // "4,406"
std::string PValue(double p);

// "1 site", "4,406 rows".
std::string Counted(int64_t count, const std::string& noun);

bool HasInference(const Result& result);

std::string Headline(const Result& result);       // What was fitted, to how much.
std::string EndingInWords(const Result& result);  // How the method ended.
Grid CoefficientGrid(const Result& result);
Grid TermGrid(const Result& result);  // Empty if there is no joint test to show.
Facts ModelFacts(const Result& result);
Facts FitFacts(const Result& result);

// For a terminal.
std::string GridText(const Grid& grid, bool with_headings = true);
std::string FactsText(const Facts& facts);

Grid SiteGrid(std::span<const SiteSummary> sites);  // Empty for a general problem.
Facts SiteFacts(std::span<const SiteSummary> sites);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_SUMMARY_H_
