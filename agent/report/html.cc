#include "agent/report/html.h"

#include <fmt/core.h>

namespace cofit {
namespace {

using plot::Escape;

// A longer table scrolls, so that what follows it stays in reach.
constexpr size_t kMostUnscrolledRows = 40;

constexpr char kHead[] = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { max-width: 900px; margin: 0 auto; padding: 36px 24px 56px; color: #222b35; background: white;
  font: 15px/1.5 "Helvetica Neue", Helvetica, Arial, sans-serif; }
h1 { margin: 0; font-size: 28px; line-height: 1.25; }
h2 { margin: 34px 0 12px; font-size: 18px; break-after: avoid; }
h1, p, dt, dd, td.text { overflow-wrap: anywhere; }
.headline { margin: 4px 0 14px; color: #56616d; font-size: 17px; }
.status { margin: 0 0 16px; padding: 9px 14px; border-left: 4px solid #009e73; background: #eef8f4; }
.status.ran { border-color: #0072b2; background: #eef5fa; }
.status.failed { border-color: #d55e00; background: #fdf1e8; }
.headline::first-letter, .status::first-letter, figcaption::first-letter { text-transform: uppercase; }
dl { display: grid; grid-template-columns: fit-content(35%) 1fr; gap: 3px 20px; margin: 14px 0; }
dt { color: #56616d; }
dd { margin: 0; }
.table { overflow: auto; border: solid #222b35; border-width: 1.5px 0; }
.long { max-height: 640px; }
.narrow { width: fit-content; min-width: 45%; max-width: 100%; }
table { width: 100%; border-spacing: 0; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; text-align: right; white-space: nowrap; }
th { position: sticky; top: 0; border-bottom: 1px solid #8a94a0; background: white; }
.text { text-align: left; }
td.text:first-child { min-width: 9em; white-space: normal; }
tbody tr:nth-child(even) { background: #f5f7f9; }
.pair { display: flex; flex-wrap: wrap; gap: 0 32px; }
.pair > section { flex: 1 1 auto; max-width: 100%; }
figure { margin: 0; break-inside: avoid; }
figure > svg { max-width: 100%; height: auto; }
figcaption, .note { margin: 8px 0 0; color: #56616d; font-size: 13px; }
figcaption { width: 0; min-width: 100%; }
nav ol { margin: 0; padding-left: 24px; columns: 2; column-gap: 48px; }
nav a { color: #0072b2; text-decoration: none; }
.exhibits { display: flex; flex-wrap: wrap; gap: 18px 32px; }
.exhibits > figure { max-width: 100%; }
.exhibits > .wide { width: 100%; }
@page { margin: 16mm; }
@media print {
  body { padding: 0; font-size: 13px; }
  .table { overflow: visible; }
  .long { max-height: none; }
  table { font-size: 11.5px; }
  th, td { padding: 3px 5px; }
  th { position: static; }
  dl, tr, .table:not(.long) { break-inside: avoid; }
  dl { break-after: avoid; }
  .exhibits { display: block; }
  .exhibits > * { margin-bottom: 16px; }
  .exhibits > figure { display: inline-block; vertical-align: top; }
  .exhibits > figure + figure > svg, .exhibits > figure:has(+ figure) > svg { width: 320px; }
}
</style>
)";

}  // namespace

std::string PageHead(const std::string& title, const std::string& headline) {
  return kHead + fmt::format(
                     "<title>{0} - cofit</title>\n</head>\n<body>\n<h1>{0}</h1>\n<p "
                     "class=\"headline\">{1}</p>\n",
                     Escape(title), Escape(headline));
}

std::string GridHtml(const Grid& grid) {
  if (grid.empty()) return "";
  const auto kind = [](const GridColumn& column) {
    return column.numeric ? "" : " class=\"text\"";
  };
  const size_t rows = grid[0].cells.size();
  std::string html =
      fmt::format("<div class=\"table{}{}\"><table>\n<thead><tr>",
                  rows > kMostUnscrolledRows ? " long" : "", grid.size() <= 3 ? " narrow" : "");
  for (const GridColumn& column : grid)
    html += fmt::format("<th{}>{}</th>", kind(column), Escape(column.heading));
  html += "</tr></thead>\n<tbody>\n";
  for (size_t i = 0; i < rows; ++i) {
    html += "<tr>";
    for (const GridColumn& column : grid)
      html += fmt::format("<td{}>{}</td>", kind(column), Escape(column.cells[i]));
    html += "</tr>\n";
  }
  return html + "</tbody></table></div>\n";
}

std::string FactsHtml(const Facts& facts) {
  std::string html;
  for (const auto& [name, value] : facts)
    html += fmt::format("<dt>{}</dt><dd>{}</dd>\n", Escape(name), Escape(value));
  return html.empty() ? "" : "<dl>\n" + html + "</dl>\n";
}

std::string NoteHtml(std::string_view text) {
  return "<p class=\"note\">" + Escape(text) + "</p>\n";
}

std::string FigureHtml(const Figure& figure) {
  if (figure.svg.empty()) return "";
  return fmt::format("<figure>\n{}<figcaption>{}</figcaption>\n</figure>\n", figure.svg,
                     Escape(figure.caption));
}

}  // namespace cofit
