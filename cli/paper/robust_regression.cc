// Example 2: minimise the sum of |y_i - b_i'x| over a ball, on four fixed graphs.
#include <fmt/core.h>

#include "absl/strings/str_join.h"
#include "cli/paper/display.h"
#include "cli/paper/examples.h"
#include "cli/paper/measurements.h"
#include "common/error.h"

namespace cofit::paper {
namespace robust_regression {
namespace {

constexpr int kAgents = 30;
constexpr int kVariables = 4;
constexpr double kRadius = 5;
constexpr int64_t kIterations = 1000;
constexpr size_t kMethods = 3;

using Graphs = std::vector<std::pair<std::string, Schedule>>;

absl::StatusOr<Instance> MakeInstance(std::span<const Measurement> measurements) {
  Instance instance;
  instance.study.model.loss = "absolute";
  const std::vector<Located> ball = {
      {fmt::format("norm({}) <= {}", absl::StrJoin(VariableNames(kVariables), ", "), kRadius)}};
  for (const Measurement& measurement : measurements) {
    ASSIGN_OR_RETURN(SiteData data, Hold(measurement, 1, ball));
    instance.Add(std::move(data));
  }
  return instance;
}

absl::StatusOr<Graphs> MakeGraphs(const Study& study, Random& random) {
  Graphs graphs;
  for (const Topology topology : {Topology::kComplete, Topology::kLine}) {
    ASSIGN_OR_RETURN(Schedule schedule, MakeSchedule({topology}, study.MemberNames()));
    graphs.emplace_back(Name(topology), std::move(schedule));
  }
  for (const double density : {0.3, 0.8}) {
    ASSIGN_OR_RETURN(const Graph graph, random.ConnectedGraph(study, density));
    graphs.emplace_back(fmt::format("density {}", density), Schedule({graph}));
  }
  return graphs;
}

// Each agent's cost is taken at its own point.
double Objective(std::span<const Measurement> measurements, const std::vector<Vector>& x) {
  double sum = 0;
  for (int i = 0; i < kAgents; ++i)
    sum += std::abs(measurements[i].y - measurements[i].b.dot(x[i]));
  return sum;
}

// A panel for each graph, all on one scale.
std::string Figure(std::span<const Run> runs, const Measure& measure, Clock clock, double low,
                   double high) {
  std::vector<plot::Panel> panels;
  for (char letter = 'a'; !runs.empty(); runs = runs.subspan(kMethods), ++letter) {
    plot::Panel& panel =
        panels.emplace_back(Curves(fmt::format("({}) Graph: {}", letter, runs[0].graph),
                                   runs.first(kMethods), measure, clock));
    panel.width = 330;
    panel.height = 220;
    panel.y.low = low;
    panel.y.high = high;
    // One legend serves all. The line's curves stay highest, and leave room for it.
    if (runs[0].graph == Name(Topology::kLine)) continue;
    for (plot::Shape& curve : panel.shapes) curve.label.clear();
  }
  return plot::ToSvg("Example 2: robust regression on four graphs, " + measure.label, panels, 2);
}

absl::StatusOr<Example> MakeExample(uint64_t seed) {
  Random random(seed);
  const std::vector<Measurement> measurements = DrawMeasurements(kAgents, kVariables, random);
  ASSIGN_OR_RETURN(const Instance instance, MakeInstance(measurements));
  ASSIGN_OR_RETURN(const Graphs graphs, MakeGraphs(instance.study, random));
  ASSIGN_OR_RETURN(const Vector optimum, Optimum(instance));
  const double best = Objective(measurements, std::vector(kAgents, optimum));

  std::vector<Run> runs;
  for (const auto& [name, schedule] : graphs) {
    for (const MethodKind kind : {MethodKind::kSubgradientAveraging, MethodKind::kDualAveraging})
      runs.push_back({AsPublished(kind, kIterations, 1, 0.5), name, &schedule});
    runs.push_back({AutomaticAdmm(kIterations), name, &schedule});
  }
  RETURN_IF_ERROR(Perform(instance, runs));

  const Measure error{"objective_error", "|Σᵢ fᵢ(xᵢ) − f*| / f*", [&](const Snapshot& at) {
                        return std::abs(Objective(measurements, at.x) - best) / best;
                      }};
  const Measure distance{"distance", "√(Σᵢ ‖xᵢ − x*‖²)",
                         [&](const Snapshot& at) { return Distance(at, optimum); }};
  const std::vector<Measure> measures = {error, distance};
  return Example{Summary("Example 2: robust regression", optimum, best, runs, measures),
                 {{"example2-iterations.svg", Figure(runs, error, Clock::kIterations, 1e-6, 2)},
                  {"example2-rounds.svg", Figure(runs, error, Clock::kRounds, 1e-6, 2)},
                  {"example2-distance.svg", Figure(runs, distance, Clock::kIterations, 1e-2, 30)},
                  {"example2.csv", CurvesCsv(runs, measures)},
                  {"example2-data.csv", ToCsv(measurements)},
                  {"example2-optimum.csv", OptimumCsv(optimum, best)}}};
}

}  // namespace
}  // namespace robust_regression

absl::StatusOr<Example> RobustRegression(uint64_t seed) {
  return robust_regression::MakeExample(seed);
}

}  // namespace cofit::paper
