#include "cli/paper/display.h"

#include <fmt/core.h>

#include <utility>

#include "absl/strings/str_join.h"
namespace cofit::paper {

std::string Label(MethodKind method) {
  if (method == MethodKind::kSubgradientAveraging) return "Algorithm 1";
  if (method == MethodKind::kDualAveraging) return "dual averaging";
  return method == MethodKind::kAdmm ? "ADMM" : Name(method);
}

plot::Style StyleOf(MethodKind method) {
  // Dashes would blur admm's quick swings, so in grey print its width sets it apart.
  if (method == MethodKind::kAdmm) return {.stroke = plot::SeriesStyle(2).stroke, .width = 1.1};
  plot::Style style = plot::SeriesStyle(method == MethodKind::kSubgradientAveraging ? 0 : 1);
  style.width = 2.2;
  return style;
}

plot::Panel Curves(std::string title, std::span<const Run> runs, const Measure& measure,
                   Clock clock) {
  const bool rounds = clock == Clock::kRounds;
  plot::Panel panel{
      .title = std::move(title),
      .x = {.label = rounds ? "communication round" : "iteration", .log = true, .low = 1},
      .y = {.label = measure.label, .log = true},
      .legend = plot::Legend::kBottomLeft};
  for (const Run& run : runs) {
    std::vector<plot::Point> points;
    for (const Snapshot& at : std::span(run.snapshots).subspan(1))
      points.push_back({static_cast<double>(rounds ? at.rounds : at.iteration), measure.of(at)});
    panel.Line(std::move(points), StyleOf(run.method.kind), Label(run.method.kind));
  }
  return panel;
}

std::string Cells(View numbers) {
  return absl::StrJoin(numbers, ",",
                       [](std::string* out, double x) { *out += fmt::format("{}", x); });
}

std::string CurvesCsv(std::span<const Run> runs, std::span<const Measure> measures) {
  std::string csv = "graph,method,iteration,rounds";
  for (const Measure& measure : measures) csv += "," + measure.column;
  for (const Run& run : runs) {
    for (const Snapshot& at : run.snapshots) {
      csv +=
          fmt::format("\n{},{},{},{}", run.graph, Name(run.method.kind), at.iteration, at.rounds);
      for (const Measure& measure : measures) csv += fmt::format(",{}", measure.of(at));
    }
  }
  return csv + "\n";
}

std::string OptimumCsv(View optimum, double objective) {
  return fmt::format("objective,{}\n{},{}\n",
                     absl::StrJoin(VariableNames(static_cast<int>(optimum.size())), ","), objective,
                     Cells(optimum));
}

std::string Summary(const std::string& title, View optimum, double objective,
                    std::span<const Run> runs, std::span<const Measure> measures) {
  constexpr char kRow[] = "\n{:<13}{:<22}{:>11}{:>8}";
  const auto rounded = [](std::string* out, double x) { *out += fmt::format("{:.4g}", x); };
  std::string text = fmt::format("{}\noptimum:   ({})\nobjective: {:.8g}\n", title,
                                 absl::StrJoin(optimum, ", ", rounded), objective);
  text += fmt::format(fmt::runtime(kRow), "graph", "method", "iterations", "rounds");
  for (const Measure& measure : measures) text += fmt::format("{:>17}", measure.column);
  for (const Run& run : runs) {
    const Snapshot& last = run.snapshots.back();
    text += fmt::format(fmt::runtime(kRow), run.graph, Name(run.method.kind), last.iteration,
                        last.rounds);
    for (const Measure& measure : measures) text += fmt::format("{:>17.2e}", measure.of(last));
  }
  return text + "\n";
}

}  // namespace cofit::paper
