#include "cli/paper/measurements.h"

#include <fmt/core.h>

#include <numeric>

#include "cli/paper/display.h"
#include "cli/paper/experiment.h"
#include "common/error.h"

namespace cofit::paper {

double Random::Uniform(double low, double high) {
  return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11), -53);
}

// Marsaglia's polar method.
double Random::Normal() {
  while (true) {
    const double u = Uniform(-1, 1);
    const double v = Uniform(-1, 1);
    const double s = u * u + v * v;
    if (s > 0 && s < 1) return u * std::sqrt(-2 * std::log(s) / s);
  }
}

absl::StatusOr<Graph> Random::ConnectedGraph(const Study& study, double density) {
  const NetworkSettings settings{Topology::kRandom, density, engine_()};
  ASSIGN_OR_RETURN(const Schedule schedule, MakeSchedule(settings, study.MemberNames()));
  return schedule.At(0);
}

std::vector<Measurement> DrawMeasurements(int agents, int variables, Random& random) {
  std::vector<Measurement> measurements(agents);
  for (Measurement& measurement : measurements) {
    measurement.y = random.Normal();
    measurement.b.resize(variables);
    for (double& value : measurement.b) value = random.Uniform(0, 1);
  }
  return measurements;
}

absl::StatusOr<SiteData> Hold(const Measurement& measurement, double weight,
                              std::span<const Located> constraints) {
  SiteData data;
  data.terms = VariableNames(static_cast<int>(measurement.b.size()));
  data.design.places.resize(data.terms.size());
  std::iota(data.design.places.begin(), data.design.places.end(), 0);
  data.design.terms = data.design.formula_terms = data.terms;
  data.design.layout = TermLayout::AllPlain(static_cast<int>(data.terms.size()));
  data.design.rows = 1;
  data.design.blocks = {
      {1, {measurement.b.begin(), measurement.b.end()}, {measurement.y}, {weight}}};
  ASSIGN_OR_RETURN(data.constraints, ParseConstraints(constraints, data.terms));
  return data;
}

std::string ToCsv(std::span<const Measurement> measurements) {
  std::string csv = "agent,y";
  for (size_t j = 1; j <= measurements[0].b.size(); ++j) csv += fmt::format(",b{}", j);
  csv += "\n";
  for (size_t i = 0; i < measurements.size(); ++i)
    csv += fmt::format("{},{},{}\n", i + 1, measurements[i].y, Cells(measurements[i].b));
  return csv;
}

}  // namespace cofit::paper
