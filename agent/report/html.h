// The pieces of a page that loads nothing and runs nothing.
#ifndef COFIT_AGENT_REPORT_HTML_H_
#define COFIT_AGENT_REPORT_HTML_H_

#include <string>
#include <string_view>

#include "agent/report/figures.h"
#include "agent/report/plot/svg.h"
#include "agent/report/summary.h"

namespace cofit {

// Up to the first section.
std::string PageHead(const std::string& title, const std::string& headline);
inline constexpr char kPageEnd[] = "</body>\n</html>\n";

// Each escapes its text, and is empty if it has nothing to show.
std::string GridHtml(const Grid& grid);
std::string FactsHtml(const Facts& facts);
std::string NoteHtml(std::string_view text);
std::string FigureHtml(const Figure& figure);

}  // namespace cofit

#endif  // COFIT_AGENT_REPORT_HTML_H_
