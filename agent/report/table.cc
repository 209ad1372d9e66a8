// The result for a terminal.
#include <fmt/core.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "agent/report/documents.h"
#include "agent/report/plot/svg.h"
#include "agent/report/summary.h"

namespace cofit {
namespace {

// One very long name is let out of its column, rather than widen every row.
constexpr size_t kWidestColumn = 60;

std::string Paragraph(const std::string& text) { return text.empty() ? "" : "\n" + text; }

}  // namespace

std::string GridText(const Grid& grid, bool with_headings) {
  if (grid.empty()) return "";
  std::vector<std::string> lines(grid[0].cells.size() + 1);
  for (const GridColumn& column : grid) {
    std::vector<std::string> cells = {column.heading};
    size_t width = column.heading.size();
    for (const std::string& cell : column.cells) {
      const size_t size = plot::CountCharacters(cells.emplace_back(plot::Printable(cell)));
      width = std::max(width, std::min(size, kWidestColumn));
    }
    for (size_t i = 0; i < lines.size(); ++i) {
      const std::string padding(width - std::min(width, plot::CountCharacters(cells[i])), ' ');
      lines[i] += (column.numeric ? padding + cells[i] : cells[i] + padding) + "  ";
    }
  }
  std::string text;
  for (std::string& line : std::span(lines).subspan(!with_headings)) {
    absl::StripTrailingAsciiWhitespace(&line);
    text += line + "\n";
  }
  return text;
}

std::string FactsText(const Facts& facts) {
  Grid grid(2, {.numeric = false});
  for (const auto& [name, value] : facts) {
    grid[0].cells.push_back(name + ":");
    grid[1].cells.push_back(value);
  }
  return GridText(grid, false);
}

std::string ToTable(const Result& result) {
  std::string text = plot::Printable(result.study.name) + ": " + Headline(result) + "\n" +
                     FactsText(ModelFacts(result)) + EndingInWords(result) + "\n" +
                     Paragraph(GridText(CoefficientGrid(result)));
  if (HasInference(result)) text += fmt::format("---\n{}\n", kStarsKey);
  return text + Paragraph(GridText(TermGrid(result))) + Paragraph(FactsText(FitFacts(result)));
}

std::string SitesTable(std::span<const SiteSummary> sites) {
  return Paragraph(GridText(SiteGrid(sites))) + Paragraph(FactsText(SiteFacts(sites)));
}

}  // namespace cofit
