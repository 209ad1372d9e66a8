#include "agent/report/figures.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "agent/report/plot/figure.h"
#include "agent/report/summary.h"
#include "common/schedule.h"

namespace cofit {
namespace {

using plot::Panel;
using plot::Point;

constexpr size_t kMostForestRows = 50;
constexpr int kMostDrawnMembers = 40;
constexpr size_t kLongestMemberName = 16;
constexpr size_t kMostDrawnGraphs = 6;
// Past this, a ratio is too large to read, and the forest plot shows the estimates themselves.
constexpr double kLargestLogRatio = 30;

plot::Style Blue() { return plot::SeriesStyle(0); }

double Strength(const Coefficient* row) {
  return std::abs(row->inference ? row->inference->statistic : row->estimate);
}

// An intercept or a threshold is on another scale, and would squeeze the rest together.
std::vector<const Coefficient*> ForestRows(const Result& result) {
  std::vector<const Coefficient*> rows;
  const auto is_slope = [](const Coefficient& row) { return !row.formula_term.empty(); };
  const bool skip = std::ranges::any_of(result.coefficients, is_slope);
  for (const Coefficient& row : result.coefficients) {
    if (std::isfinite(row.estimate) && (is_slope(row) || !skip)) rows.push_back(&row);
  }
  return rows;
}

void KeepStrongest(std::vector<const Coefficient*>& rows) {
  std::stable_sort(rows.begin(), rows.end(),
                   [](auto* a, auto* b) { return Strength(a) > Strength(b); });
  rows.resize(kMostForestRows);
  std::sort(rows.begin(), rows.end());
}

bool HasReadableRatio(const Coefficient* row) {
  const double margin = row->inference ? row->inference->upper - row->estimate : 0;
  return std::abs(row->estimate) + margin < kLargestLogRatio;
}

// Members on a circle. With many, each name runs along its radius.
Panel GraphPanel(const Graph& graph, const std::vector<std::string>& names) {
  const int size = graph.size();
  const bool radial = size > 12;
  double widest = 0;
  for (const std::string& name : names)
    widest = std::max(widest, plot::TextWidth(plot::Shorten(name, kLongestMemberName)));
  const double radius = radial ? 115 : 90;
  const double across = std::ceil(radius + widest + 14), up = radial ? across : radius + 35;
  Panel panel{.x = {.low = -across / radius, .high = across / radius},
              .y = {.low = -up / radius, .high = up / radius},
              .width = 2 * across,
              .height = 2 * up,
              .frame = false};
  std::vector<Point> places;
  for (int i = 0; i < size; ++i) {
    const double angle = 2 * std::numbers::pi * i / size - (size == 2 ? std::numbers::pi / 2 : 0);
    const Point at =
        places.emplace_back(size == 1 ? Point{0, 0} : Point{std::sin(angle), std::cos(angle)});
    plot::TextStyle text{.anchor = at.x < 0 ? plot::Anchor::kEnd : plot::Anchor::kStart};
    Point offset = size == 1 ? Point{0, 18} : Point{13 * at.x, 16 * at.y};
    if (radial) {
      text.angle = 360.0 * i / size + (at.x < 0 ? 90 : -90);
      text.size = 11;
      offset = {10 * at.x, 10 * at.y};
    } else if (std::abs(at.x) < 0.01) {
      text.anchor = plot::Anchor::kMiddle;
    }
    panel.Text(at, plot::Shorten(names[i], kLongestMemberName), text, offset);
  }
  for (const auto& [a, b] : graph.Edges())
    panel.Line({places[a], places[b]}, {.stroke = plot::kGrey, .width = radial ? 0.5 : 1.3});
  panel.Markers(places,
                {.stroke = "white", .fill = Blue().stroke, .marker_size = radial ? 4.0 : 7});
  return panel;
}

Panel DegreePanel(const Graph& graph) {
  std::map<int, double> members_by_degree;
  for (int i = 0; i < graph.size(); ++i) ++members_by_degree[graph.Degree(i)];
  Panel panel{.x = {.label = "neighbours", .whole = true},
              .y = {.label = "members", .whole = true, .low = 0},
              .width = 330,
              .height = 210};
  for (const auto& [degree, members] : members_by_degree) {
    const double x = degree;
    panel.Line({{x, 0}, {x, members}}, Blue());
    panel.Markers({{x, members}}, Blue());
  }
  return panel;
}

}  // namespace

Figure ForestFigure(const Result& result) {
  std::vector<const Coefficient*> rows = ForestRows(result);
  if (rows.empty()) return {};
  const bool intervals = HasInference(result), cut = rows.size() > kMostForestRows;
  if (cut) KeepStrongest(rows);
  const std::string kind = result.labels.ratio;
  const bool ratios = !rows.empty() && HasRatio(result, *rows[0]) &&
                      std::all_of(rows.begin(), rows.end(), HasReadableRatio);
  const auto place = [&](double value) { return ratios ? std::exp(value) : value; };
  const double count = static_cast<double>(rows.size());
  Panel panel{.x = {.label = ratios ? kind + " ratio (log scale)" : "estimate", .log = ratios},
              .y = {.low = 0.3, .high = count + 0.7},
              .width = 860,
              .height = 24 * count + 10};
  panel.VerticalRule(place(0), {.width = 1, .dash = "4 3"});
  double y = count;
  for (const Coefficient* row : rows) {
    panel.y.ticks.push_back({y, plot::Shorten(row->term, 36)});
    panel.width = std::min(panel.width, 860 - plot::TextWidth(panel.y.ticks.back().label));
    plot::Style style = Blue();
    if (const std::optional<Inference>& test = row->inference) {
      panel.Line({{place(test->lower), y}, {place(test->upper), y}}, style);
      if (test->lower <= 0 && test->upper >= 0) style.fill = "white";
    }
    panel.Markers({{place(row->estimate), y--}}, style);
  }
  panel.width = std::floor(panel.width);
  std::string caption = ratios ? "Ratios for one unit more of each term" : "Estimates";
  caption +=
      intervals ? ", with 95% intervals. A point is hollow if its interval crosses the dashed line."
                : ", without intervals.";
  if (cut) {
    caption += fmt::format(" Only the {} with the largest {} are drawn.", kMostForestRows,
                           intervals ? "test statistics" : "magnitudes");
  }
  return {plot::ToSvg("Forest plot of the coefficients", {panel}), caption};
}

Figure ConvergenceFigure(const Result& result) {
  std::vector<Point> points;
  for (const auto& [iteration, value] : result.convergence.points)
    points.push_back({static_cast<double>(iteration), value});
  if (points.empty()) return {};
  const auto zeros = std::count_if(points.begin(), points.end(), [](Point p) { return p.y == 0; });
  const bool log = zeros < std::ssize(points);
  Panel panel{.x = {.label = "iteration", .log = points.back().x > 200, .whole = true},
              .y = {.label = result.convergence.measure, .log = log},
              .width = 330,
              .height = 210};
  plot::Style style = Blue();
  style.marker_size = points.size() <= 30 ? 2.5 : 0.8;
  style.marker = plot::Marker::kCircle;
  panel.Line(points, style);
  std::string caption = EndingInWords(result) + ".";
  if (log && zeros > 0) caption += " Values of exactly 0 are not drawn.";
  return {plot::ToSvg("Convergence curve", {panel}), caption};
}

Figure NetworkFigure(const Study& study) {
  const std::vector<std::string> names = study.MemberNames();
  if (names.empty()) return {};
  const absl::StatusOr<Schedule> schedule = MakeSchedule(study.network, names);
  if (!schedule.ok()) return {};
  const Graph& all = schedule->Union();
  const std::vector<Graph>& graphs = schedule->graphs();
  int64_t ends = 0;
  for (int i = 0; i < all.size(); ++i) ends += all.Degree(i);
  std::string caption =
      fmt::format("{} and {}: {}.", Counted(all.size(), "member"), Counted(ends / 2, "link"),
                  study.network.topology == Topology::kSchedule
                      ? "a schedule of " + Counted(std::ssize(graphs), "graph")
                      : "the " + Name(study.network.topology) + " topology");
  std::vector<Panel> panels;
  if (all.size() > kMostDrawnMembers) {
    panels.push_back(DegreePanel(all));
    caption += " Members are counted by how many neighbours they have.";
  } else if (graphs.size() == 1 || graphs.size() > kMostDrawnGraphs) {
    panels.push_back(GraphPanel(all, names));
  } else {
    for (const Graph& graph : graphs) {
      panels.push_back(GraphPanel(graph, names));
      panels.back().title = fmt::format("graph {}", panels.size());
    }
  }
  return {plot::ToSvg("The network", panels, panels.size() == 4 ? 2 : 3), caption};
}

}  // namespace cofit
