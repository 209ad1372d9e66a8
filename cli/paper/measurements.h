// The random data of Examples 2 and 3, in which each agent has one measurement.
#ifndef COFIT_CLI_PAPER_MEASUREMENTS_H_
#define COFIT_CLI_PAPER_MEASUREMENTS_H_

#include <cstdint>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/plan/member.h"
#include "common/schedule.h"

namespace cofit::paper {

// The standard fixes the engine's output, but leaves that of its distributions to each library.
class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  double Uniform(double low, double high);
  double Normal();
  // Connected, with an edge between this share of all pairs.
  absl::StatusOr<Graph> ConnectedGraph(const Study& study, double density);

 private:
  std::mt19937_64 engine_;
};

struct Measurement {
  double y = 0;  // Standard normal.
  Vector b;      // Uniform on [0, 1].
};

std::vector<Measurement> DrawMeasurements(int agents, int variables, Random& random);

// The measurement as a site's only row, with no intercept.
absl::StatusOr<SiteData> Hold(const Measurement& measurement, double weight,
                              std::span<const Located> constraints);

std::string ToCsv(std::span<const Measurement> measurements);

}  // namespace cofit::paper

#endif  // COFIT_CLI_PAPER_MEASUREMENTS_H_
