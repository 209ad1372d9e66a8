// Runs as curves, as CSV and as a table.
#ifndef COFIT_CLI_PAPER_DISPLAY_H_
#define COFIT_CLI_PAPER_DISPLAY_H_

#include <functional>
#include <span>
#include <string>

#include "agent/report/plot/figure.h"
#include "cli/paper/experiment.h"

namespace cofit::paper {

struct Measure {
  std::string column;
  std::string label;  // Of its axis.
  std::function<double(const Snapshot&)> of;
};

enum class Clock { kIterations, kRounds };

// A method has one name and one look in all figures.
std::string Label(MethodKind method);
plot::Style StyleOf(MethodKind method);

// A curve for each run, on logarithmic axes.
plot::Panel Curves(std::string title, std::span<const Run> runs, const Measure& measure,
                   Clock clock);

// The numbers in full, with commas between them.
std::string Cells(View numbers);

std::string CurvesCsv(std::span<const Run> runs, std::span<const Measure> measures);
std::string OptimumCsv(View optimum, double objective);

// The optimum, and the measures at the end of each run.
std::string Summary(const std::string& title, View optimum, double objective,
                    std::span<const Run> runs, std::span<const Measure> measures);

}  // namespace cofit::paper

#endif  // COFIT_CLI_PAPER_DISPLAY_H_
