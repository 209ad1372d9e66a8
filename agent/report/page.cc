// The result as one HTML file that loads nothing and runs nothing.
#include <fmt/core.h>

#include "agent/report/documents.h"
#include "agent/report/html.h"
#include "common/error.h"

namespace cofit {
namespace {

using plot::Escape;

std::string PageSection(std::string_view heading, const std::string& html) {
  return html.empty() ? "" : fmt::format("<section>\n<h2>{}</h2>\n{}</section>\n", heading, html);
}

std::string StatusHtml(const Result& result) {
  if (!result.verdict.ok()) {
    return fmt::format("<p class=\"status failed\"><b>No trustworthy answer</b> ({}): {}</p>\n",
                       Name(result.ending), Escape(Message(result.verdict)));
  }
  return fmt::format("<p class=\"status{}\">{}.</p>\n",
                     result.ending == Ending::kConverged ? "" : " ran",
                     Escape(EndingInWords(result)));
}

std::string EstimatesHtml(const Result& result) {
  if (result.coefficients.empty()) return "";
  std::string html = GridHtml(CoefficientGrid(result));
  if (HasInference(result)) html += NoteHtml(kStarsKey);
  html += GridHtml(TermGrid(result)) + FactsHtml(FitFacts(result));
  if (!result.verdict.ok()) return PageSection("Where the method stopped", html);
  return PageSection("Estimates", html) +
         PageSection("Forest plot", FigureHtml(ForestFigure(result)));
}

}  // namespace

std::string StartPage(const Result& result) {
  return PageHead(result.study.name, Headline(result)) + StatusHtml(result) +
         FactsHtml(ModelFacts(result)) + EstimatesHtml(result) + "<div class=\"pair\">\n" +
         PageSection("Convergence", FigureHtml(ConvergenceFigure(result))) +
         PageSection("Network", FigureHtml(NetworkFigure(result.study))) + "</div>\n";
}

std::string FinishPage(const std::string& start, std::span<const SiteSummary> sites) {
  std::string html = GridHtml(SiteGrid(sites)) + FactsHtml(SiteFacts(sites));
  if (!html.empty()) {
    html += NoteHtml(
        "This part is private, and is not in result.json. "
        "Whoever gets this page can read it.");
  }
  return start + PageSection(sites.size() == 1 ? "This site" : "Sites", html) + kPageEnd;
}

}  // namespace cofit
