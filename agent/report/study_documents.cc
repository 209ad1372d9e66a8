// The documents of a study of several analyses.
#include <fmt/core.h>

#include "agent/report/chapters.h"
#include "agent/report/documents.h"
#include "agent/report/finding_json.h"
#include "agent/report/html.h"
#include "common/csv.h"

namespace cofit {
namespace {

std::string StudyHeadline(const Result& result) {
  const int64_t count = std::ssize(result.findings);
  return fmt::format(
      "{} of {} at {}", count == 1 ? "1 analysis" : fmt::format("{} analyses", count),
      Counted(result.rows, "row"), Counted(std::ssize(result.study.members), "site"));
}

std::string GridCsv(const Grid& grid) {
  std::string csv;
  for (size_t line = 0; line <= grid[0].cells.size(); ++line) {
    for (const GridColumn& column : grid) {
      const std::string& cell = line == 0 ? column.heading : column.cells[line - 1];
      // A cell of numbers is the report's own, and may start with a minus.
      const bool own = line > 0 && column.numeric;
      csv += (!own                                  ? CsvCell(cell)
              : cell.find(',') == std::string::npos ? cell
                                                    : '"' + cell + '"') +
             ",";
    }
    csv.back() = '\n';
  }
  return csv;
}

std::string ChapterText(const Chapter& chapter) {
  if (chapter.detail) return "";
  std::string text = "\n== " + plot::Printable(chapter.title) + "\n" + FactsText(chapter.facts);
  if (!chapter.fault.empty()) return text + "no answer: " + plot::Printable(chapter.fault) + "\n";
  for (const Exhibit& exhibit : chapter.exhibits)
    text += (&exhibit == chapter.exhibits.data() || exhibit.grid.empty() ? "" : "\n") +
            GridText(exhibit.grid);
  return text;
}

std::string ChapterHtml(const Chapter& chapter) {
  std::string html = chapter.fault.empty() ? ""
                                           : "<p class=\"status failed\"><b>No answer:</b> " +
                                                 plot::Escape(chapter.fault) + "</p>\n";
  html += FactsHtml(chapter.facts) + "<div class=\"exhibits\">\n";
  for (const Exhibit& exhibit : chapter.exhibits) {
    html += FigureHtml(exhibit.figure);
    if (exhibit.grid.empty() || exhibit.file == ".rows") continue;
    html += "<div class=\"wide\">" + GridHtml(exhibit.grid) +
            (exhibit.note.empty() ? "" : NoteHtml(exhibit.note)) + "</div>\n";
  }
  return html + "</div>\n";
}

std::string PageOfChapters(const Result& result, const std::vector<Chapter>& chapters) {
  std::string contents, body;
  auto add = [&, number = 0](const std::string& title, const std::string& html) mutable {
    contents +=
        fmt::format("<li><a href=\"#part-{}\">{}</a></li>\n", ++number, plot::Escape(title));
    body += fmt::format("<section id=\"part-{0}\">\n<h2>{0}. {1}</h2>\n{2}</section>\n", number,
                        plot::Escape(title), html);
  };
  for (const Chapter& chapter : chapters) add(chapter.title, ChapterHtml(chapter));
  add("Methods", "<p>" + plot::Escape(MethodsParagraph(result)) + "</p>\n");
  const std::string status =
      result.verdict.ok()
          ? ""
          : "<p class=\"status failed\">Some analyses have no answer. Each says why.</p>\n";
  return PageHead(result.study.name, StudyHeadline(result)) + status + "<nav>\n<ol>\n" + contents +
         "</ol>\n</nav>\n" + body;
}

}  // namespace

Documents MakeStudyDocuments(const Result& result, bool with_page) {
  const std::vector<Chapter> chapters = ChaptersOf(result);
  Documents documents{.json = ToJson(result), .sites = {result.site}};
  documents.table = fmt::format("{}: {}, in {}\n", plot::Printable(result.study.name),
                                StudyHeadline(result), Counted(result.rounds, "round"));
  for (const Chapter& chapter : chapters) documents.table += ChapterText(chapter);
  for (size_t k = 0; k < result.findings.size(); ++k) {
    documents.partly_answered |= FaultOf(result.findings[k]).empty();
    for (const std::string& warning : WarningsOf(result.findings[k]))
      documents.warnings.push_back(result.study.analyses[k].name + ": " + warning);
  }
  if (!with_page) return documents;
  documents.page = PageOfChapters(result, chapters);
  documents.files[kPublicPage] = documents.page + kPageEnd;
  for (const Chapter& chapter : chapters) {
    for (const Exhibit& exhibit : chapter.exhibits) {
      // Those of the whole study start with a dot, which an analysis's name cannot.
      const std::string name = (exhibit.file.starts_with('.') ? "study" : "") + exhibit.file;
      if (!exhibit.figure.svg.empty())
        documents.files[fmt::format("{}/{}.svg", kFiguresFolder, name)] = exhibit.figure.svg;
      if (!exhibit.grid.empty())
        documents.files[fmt::format("{}/{}.csv", kTablesFolder, name)] =
            exhibit.csv.empty() ? GridCsv(exhibit.grid) : exhibit.csv;
    }
  }
  return documents;
}

}  // namespace cofit
