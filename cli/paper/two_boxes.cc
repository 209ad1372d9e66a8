// Example 1: two agents, each with a quadratic cost and a box.
#include <fmt/core.h>

#include <array>
#include <numbers>

#include "cli/paper/display.h"
#include "cli/paper/examples.h"
#include "common/error.h"

namespace cofit::paper {
namespace two_boxes {
namespace {

using plot::Point;

// f_i = x'Qx + q'x + r on [low, high]^2. The corner is the best point of that box for that cost.
struct BoxedCost {
  std::array<double, 2> q;
  double r, low, high;
  Point corner;
};

constexpr double kQ11 = 1.2, kQ12 = 0.4, kQ22 = 1.8;
constexpr std::array<BoxedCost, 2> kAgents = {
    {{{8, -4}, 20, -1, 1, {-1, 1}}, {{2.93, -11.46}, 25, 0.5, 2.5, {0.5, 2.5}}}};
constexpr int64_t kIterations = 100000;
constexpr int64_t kAdmmIterations = 300;

absl::StatusOr<Instance> MakeInstance() {
  Instance instance;
  instance.study.model.variables = VariableNames(2);
  for (const BoxedCost& agent : kAgents) {
    Site site;
    site.objective = {{{kQ11, kQ12}, {kQ12, kQ22}}, {agent.q[0], agent.q[1]}, agent.r};
    site.start = {agent.corner.x, agent.corner.y};
    for (const std::string& name : instance.study.model.variables)
      site.constraints.push_back({fmt::format("{} <= {} <= {}", agent.low, name, agent.high)});
    ASSIGN_OR_RETURN(SiteData data, LoadSiteData(instance.study, site));
    instance.Add(std::move(data));
  }
  return instance;
}

// The level curve of f_1 + f_2 through a point. Its centre is -inverse(Q) (q_1 + q_2) / 4.
std::vector<Point> LevelCurve(Point through) {
  const double q1 = kAgents[0].q[0] + kAgents[1].q[0], q2 = kAgents[0].q[1] + kAgents[1].q[1];
  const double factor = -0.25 / (kQ11 * kQ22 - kQ12 * kQ12);
  const Point centre{factor * (kQ22 * q1 - kQ12 * q2), factor * (kQ11 * q2 - kQ12 * q1)};
  const auto form = [](double u, double v) {
    return kQ11 * u * u + 2 * kQ12 * u * v + kQ22 * v * v;
  };
  const double level = form(through.x - centre.x, through.y - centre.y);
  std::vector<Point> curve;
  for (int degrees = -90; degrees <= 20; degrees += 2) {
    const double angle = degrees * std::numbers::pi / 180, u = std::cos(angle), v = std::sin(angle);
    const double radius = std::sqrt(level / form(u, v));
    curve.push_back({centre.x + radius * u, centre.y + radius * v});
  }
  return curve;
}

// The agent's iterates, less those too near the one before to be told from it.
std::vector<Point> Path(const Run& run, int agent) {
  std::vector<Point> path;
  const bool ignores_start = run.method.kind == MethodKind::kAdmm;
  for (const Snapshot& at : std::span(run.snapshots).subspan(ignores_start ? 1 : 0)) {
    const Point point{at.x[agent][0], at.x[agent][1]};
    if (path.empty() || std::hypot(point.x - path.back().x, point.y - path.back().y) > 0.09)
      path.push_back(point);
  }
  return path;
}

plot::Panel Geometry(std::string title, const Run& run, Point optimum) {
  plot::Panel panel{.title = std::move(title),
                    .x = {.label = "x₁", .low = -1.5, .high = 3},
                    .y = {.label = "x₂", .low = -1.5, .high = 3},
                    .grid = false,
                    .legend = plot::Legend::kBottomRight};
  const std::array<std::string, 2> colours = {"#7b3294", "#b8860b"};
  for (int i = 0; i < 2; ++i) {
    const BoxedCost& agent = kAgents[i];
    panel.Rectangle({agent.low, agent.low}, {agent.high, agent.high},
                    {.stroke = colours[i], .fill = colours[i], .width = 0.6, .fill_opacity = 0.1});
  }
  panel.Text({-0.75, -0.75}, "X₁", {.colour = colours[0], .size = 14});
  panel.Text({2.25, 2.25}, "X₂", {.colour = colours[1], .size = 14});
  for (int step = -3; step <= 4; ++step) {
    panel.Line(LevelCurve({optimum.x + 0.8 * step, optimum.y}), {.stroke = "#b9c0c8", .width = 0.7},
               step == 0 ? "f₁ + f₂" : "");
  }
  for (int i = 0; i < 2; ++i) {
    const plot::Marker marker = i == 0 ? plot::Marker::kCircle : plot::Marker::kSquare;
    panel.Line(
        Path(run, i),
        {.stroke = colours[i], .fill = "white", .width = 1.3, .marker = marker, .marker_size = 2.4},
        fmt::format("agent {}", i + 1));
    const Vector& last = run.snapshots.back().x[i];
    panel.Markers({{last[0], last[1]}},
                  {.stroke = colours[i], .marker = marker, .marker_size = 4.5});
  }
  panel.Markers({optimum}, {.marker = plot::Marker::kDiamond, .marker_size = 2.5}, "optimum");
  return panel;
}

// Names an iteration beside each agent's point.
void Mark(plot::Panel& panel, const Run& run, int64_t iteration, const std::string& text) {
  for (const Snapshot& at : run.snapshots) {
    if (at.iteration != iteration) continue;
    const bool on_top = at.x[0][1] > kAgents[0].high - 0.01;
    panel.Text({at.x[0][0], at.x[0][1]}, text,
               {.anchor = on_top ? plot::Anchor::kMiddle : plot::Anchor::kStart, .size = 10},
               on_top ? Point{0, 13} : Point{8, 0});
    panel.Text({at.x[1][0], at.x[1][1]}, text, {.anchor = plot::Anchor::kStart, .size = 10},
               {9, 7});
  }
}

std::string Figure(std::span<const Run> runs, View optimum, const Measure& distance) {
  const Point best{optimum[0], optimum[1]};
  std::vector<plot::Panel> panels = {
      Geometry("(a) Dual averaging", runs[0], best), Geometry("(b) Algorithm 1", runs[1], best),
      Geometry("(c) ADMM", runs[2], best),
      Curves("(d) Distance to the optimum", runs, distance, Clock::kIterations)};
  Mark(panels[0], runs[0], 1, "k = 1");
  Mark(panels[0], runs[0], kIterations, "k = 0, k ≥ 2");
  Mark(panels[1], runs[1], 0, "k = 0");
  Mark(panels[1], runs[1], 1000, "k = 1000");
  Mark(panels[2], runs[2], 1, "k = 1");
  Mark(panels[2], runs[2], 5, "k = 5");
  panels.back().legend = plot::Legend::kBottomRight;
  panels.back().y.low = 1e-8;
  panels.back().y.high = 10;
  for (plot::Panel& panel : panels) panel.width = panel.height = 310;
  return plot::ToSvg("Example 1: the paths of two agents in their boxes, under three methods",
                     panels, 2);
}

std::string PathsCsv(std::span<const Run> runs) {
  std::string csv = "method,iteration,agent,x1,x2\n";
  for (const Run& run : runs) {
    for (const Snapshot& at : run.snapshots) {
      for (int i = 0; i < 2; ++i) {
        csv += fmt::format("{},{},{},{}\n", Name(run.method.kind), at.iteration, i + 1,
                           Cells(at.x[i]));
      }
    }
  }
  return csv;
}

std::string DataCsv() {
  std::string csv = "agent,Q11,Q12,Q22,q1,q2,r,low,high\n";
  for (int i = 0; i < 2; ++i) {
    const BoxedCost& agent = kAgents[i];
    csv += fmt::format("{},{},{},{},{},{},{},{}\n", i + 1, kQ11, kQ12, kQ22, Cells(agent.q),
                       agent.r, agent.low, agent.high);
  }
  return csv;
}

absl::StatusOr<Example> MakeExample(uint64_t /*seed*/) {
  ASSIGN_OR_RETURN(const Instance instance, MakeInstance());
  ASSIGN_OR_RETURN(const Vector optimum, Optimum(instance));
  double objective = 0;
  for (const SiteData& agent : instance.agents) objective += agent.objective->Value(optimum);

  const Schedule pair({Graph::Complete(2)});
  std::vector<Run> runs = {
      {AsPublished(MethodKind::kDualAveraging, kIterations, 1, 0.5), "complete", &pair},
      {AsPublished(MethodKind::kSubgradientAveraging, kIterations, 1, 0.5), "complete", &pair},
      {AutomaticAdmm(kAdmmIterations), "complete", &pair}};
  RETURN_IF_ERROR(Perform(instance, runs));

  const std::vector<Measure> measures = {
      {"distance", "√(Σᵢ ‖xᵢ − x*‖²)", [&](const Snapshot& at) { return Distance(at, optimum); }}};
  return Example{Summary("Example 1: two boxes", optimum, objective, runs, measures),
                 {{"example1.svg", Figure(runs, optimum, measures[0])},
                  {"example1.csv", CurvesCsv(runs, measures)},
                  {"example1-paths.csv", PathsCsv(runs)},
                  {"example1-data.csv", DataCsv()},
                  {"example1-optimum.csv", OptimumCsv(optimum, objective)}}};
}

}  // namespace
}  // namespace two_boxes

absl::StatusOr<Example> TwoBoxes(uint64_t seed) { return two_boxes::MakeExample(seed); }

}  // namespace cofit::paper
