// Example 3: minimise |y - Bx|^2 + lambda |x|_1, with a box for each agent and four graphs in turn.
#include <fmt/core.h>

#include <array>

#include "cli/paper/display.h"
#include "cli/paper/examples.h"
#include "cli/paper/measurements.h"
#include "common/error.h"

namespace cofit::paper {
namespace sparse_regression {
namespace {

constexpr int kAgents = 300;
constexpr int kVariables = 10;
constexpr double kStep = 0.2;
constexpr int64_t kIterations = 1000;

// The paper leaves these open. With them, an optimum mostly has zeros, coefficients on the edge of
// a box, and free ones.
constexpr double kLambda = 5;
constexpr double kNearestEdge = 0.1, kFurthestEdge = 1;
constexpr std::array kDensities = {0.02, 0.05, 0.1, 0.2};

// The squared loss is r^2 / 2, where the paper has r^2.
constexpr double kRowWeight = 2;

struct Box {
  std::vector<double> low, high;
};

std::vector<Box> DrawBoxes(Random& random) {
  std::vector<Box> boxes(kAgents);
  for (Box& box : boxes) {
    for (int j = 0; j < kVariables; ++j) {
      box.low.push_back(-random.Uniform(kNearestEdge, kFurthestEdge));
      box.high.push_back(random.Uniform(kNearestEdge, kFurthestEdge));
    }
  }
  return boxes;
}

absl::StatusOr<Instance> MakeInstance(std::span<const Measurement> measurements,
                                      std::span<const Box> boxes) {
  Instance instance;
  instance.study.model.lambda = kLambda / (kRowWeight * kAgents);
  instance.study.model.standardize = false;
  const std::vector<std::string> names = VariableNames(kVariables);
  for (int i = 0; i < kAgents; ++i) {
    std::vector<Located> lines;
    for (int j = 0; j < kVariables; ++j)
      lines.push_back({fmt::format("{} <= {} <= {}", boxes[i].low[j], names[j], boxes[i].high[j])});
    ASSIGN_OR_RETURN(SiteData data, Hold(measurements[i], kRowWeight, lines));
    instance.Add(std::move(data));
  }
  return instance;
}

absl::StatusOr<Schedule> DrawSchedule(const Study& study, Random& random) {
  std::vector<Graph> graphs;
  for (const double density : kDensities) {
    ASSIGN_OR_RETURN(Graph graph, random.ConnectedGraph(study, density));
    graphs.push_back(std::move(graph));
  }
  return Schedule(std::move(graphs));
}

double Objective(std::span<const Measurement> measurements, View x) {
  double sum = 0;
  for (const Measurement& measurement : measurements)
    sum += std::pow(measurement.y - measurement.b.dot(AsVector(x)), 2);
  for (const double value : x) sum += kLambda * std::abs(value);
  return sum;
}

std::string BoxesCsv(std::span<const Box> boxes) {
  std::string csv = "agent,variable,low,high\n";
  for (int i = 0; i < kAgents; ++i) {
    for (int j = 0; j < kVariables; ++j)
      csv += fmt::format("{},x{},{},{}\n", i + 1, j + 1, boxes[i].low[j], boxes[i].high[j]);
  }
  return csv;
}

absl::StatusOr<Example> MakeExample(uint64_t seed) {
  Random random(seed);
  const std::vector<Measurement> measurements = DrawMeasurements(kAgents, kVariables, random);
  const std::vector<Box> boxes = DrawBoxes(random);
  ASSIGN_OR_RETURN(const Instance instance, MakeInstance(measurements, boxes));
  ASSIGN_OR_RETURN(const Schedule schedule, DrawSchedule(instance.study, random));
  ASSIGN_OR_RETURN(const Vector optimum, Optimum(instance));
  const double best = Objective(measurements, optimum);

  std::vector<Run> runs;
  for (const MethodKind kind : {MethodKind::kSubgradientAveraging, MethodKind::kProximal})
    runs.push_back({AsPublished(kind, kIterations, kStep, 1), "four in turn", &schedule});
  runs.push_back({AutomaticAdmm(kIterations), "four in turn", &schedule});
  RETURN_IF_ERROR(Perform(instance, runs));

  const std::vector<Measure> measures = {
      {"mean_distance", "√(Σᵢ ‖xᵢ − x*‖²) / 300",
       [&](const Snapshot& at) { return Distance(at, optimum) / kAgents; }}};
  const std::string figure =
      plot::ToSvg("Example 3: the agents' distance to the optimum, under three methods",
                  {Curves("(a) By iteration", runs, measures[0], Clock::kIterations),
                   Curves("(b) By round", runs, measures[0], Clock::kRounds)},
                  2);
  return Example{
      Summary("Example 3: least squares with an l1 penalty", optimum, best, runs, measures),
      {{"example3.svg", figure},
       {"example3.csv", CurvesCsv(runs, measures)},
       {"example3-data.csv", ToCsv(measurements)},
       {"example3-boxes.csv", BoxesCsv(boxes)},
       {"example3-optimum.csv", OptimumCsv(optimum, best)}}};
}

}  // namespace
}  // namespace sparse_regression

absl::StatusOr<Example> SparseRegression(uint64_t seed) {
  return sparse_regression::MakeExample(seed);
}

}  // namespace cofit::paper
