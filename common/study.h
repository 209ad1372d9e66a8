// The study: the settings that all members agree on. docs/files.md describes each key.
#ifndef COFIT_COMMON_STUDY_H_
#define COFIT_COMMON_STUDY_H_

#include <array>
#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "common/text.h"

namespace cofit {

inline constexpr size_t kMostMembers = 10000;

enum class MethodKind {
  kSubgradientAveraging,
  kNewton,
  kAdmm,
  kDualAveraging,
  kProximal,
  kProjectedSubgradient
};
enum class StandardErrors { kModel, kRobust };
enum class Ties { kEfron, kBreslow };
enum class Topology { kComplete, kRing, kLine, kStar, kRandom, kSchedule };

// The names that users write. A parser's error lists the choices, and leaves the place to its
// caller.
std::string Name(MethodKind method);
std::string Name(StandardErrors errors);
std::string Name(Ties ties);
std::string Name(Topology topology);
std::vector<std::string> MethodNames();
std::vector<std::string> TopologyNames();
absl::StatusOr<MethodKind> ParseMethod(std::string_view name);
absl::StatusOr<StandardErrors> ParseErrors(std::string_view name);
absl::StatusOr<Ties> ParseTies(std::string_view name);
absl::StatusOr<Topology> ParseTopology(std::string_view name);

// Column name to labels; the first label is the reference.
using Levels = std::map<std::string, std::vector<std::string>>;

inline constexpr int kMostFolds = 50;

// How the penalty's lambda is chosen by cross-validation.
struct CrossValidationSettings {
  std::vector<double> lambdas;  // Empty for a path that the data set.
  int64_t folds = 10;           // Dealt at random, unless there is a column.
  std::string fold_column;
};

struct ModelSettings {
  Located formula;                     // Empty in a general problem.
  std::vector<std::string> variables;  // Empty in a regression.
  std::string loss = "squared";
  std::string link;  // Empty for the loss's default.
  Levels levels;
  std::map<std::string, Located> derive;  // Further columns, as expressions in the table's.
  std::vector<Located> subsets;           // Conditions that a row must meet, to be used.
  std::map<std::string, std::array<double, 2>> ranges;  // A value outside its column's is an error.
  std::optional<double> theta;
  std::optional<Ties> ties;
  std::optional<double> quantile;
  std::optional<double> smoothing;  // The bandwidth, if a number was given.
  bool auto_smoothing = false;
  std::optional<double> huber_delta;
  StandardErrors errors = StandardErrors::kModel;
  std::string weights, frequencies, cluster;  // Each is a column's name, or empty.
  bool drop_aliased = false;
  double lambda = 0;
  std::optional<CrossValidationSettings> cross_validation;
  double alpha = 1;
  bool standardize = true;
  std::vector<Located> constraints;

  // These two are no keys of a study file.
  std::vector<std::string> sites;  // The members' names, which the column `site` takes.
  // What poly() and scale() took from the pooled rows, by the call's name. A result keeps it.
  std::map<std::string, std::vector<double>> bases;

  bool is_regression() const { return variables.empty(); }
  bool penalised() const { return lambda > 0 || cross_validation; }
};

enum class AnalysisKind { kModel, kDescribe, kCompare, kCurves, kValidate };
std::string Name(AnalysisKind kind);

// One of a study's several analyses.
struct AnalysisSettings {
  std::string name;
  std::string where;
  AnalysisKind kind = AnalysisKind::kModel;
  // Its own keys, without those of [data]. Curves have a formula, and like a description they may
  // have levels and a subset.
  ModelSettings model;
  std::vector<std::string> columns;  // To describe,
  std::string by;                    // in the groups of this one.
  std::vector<std::string> models;   // The names of those to compare or validate.
  std::vector<double> times;         // Of curves.
  int64_t censor_in_groups = 1;
  CrossValidationSettings folds;  // Of a validation.
};

struct MethodSettings {
  MethodKind kind = MethodKind::kNewton;
  std::optional<double> tolerance;
  std::optional<int64_t> iterations;
  std::optional<double> step;
  double decay = 0.5;
  bool precondition = true;
  bool average = false;
  bool trace = false;
};

using NamedEdge = std::pair<std::string, std::string>;

// A standing coordinator is sent whole numbers only, so a proposed density is rounded to these.
inline constexpr double kDensitySteps = 1e6;

struct NetworkSettings {
  Topology topology = Topology::kComplete;
  double density = 0.5;
  uint64_t seed = 1;
  std::vector<std::vector<NamedEdge>> schedule;
  std::string where;  // Of the schedule or the topology, for messages.
  int64_t barrier_every = 100;
  std::chrono::milliseconds patience = std::chrono::minutes(10);
};

struct Endpoint {
  std::string name;
  std::string address;      // host:port; empty for a member that only dials out.
  std::string certificate;  // As this process can open it; empty in a study with none.
  std::string public_key;   // The certificate's SubjectPublicKeyInfo, in DER: what the study pins.
};

// What one analyst may ask of a federation's agents.
struct ProposalLimits {
  int64_t size = 65536;  // Of a study's text, in bytes.
  int64_t terms = 2000;  // Of all its models together.
  int64_t iterations = 100000;
  int64_t queue = 50;  // Studies that have not ended.
  int64_t per_hour = 1200;
};

// What only a federation file has. Such a file has no model, and its [data] is the dictionary.
struct FederationSettings {
  std::vector<Endpoint> analysts;
  std::vector<std::string> columns;  // That every site has. If empty, a study may name any.
  ProposalLimits limits;
};

struct Study {
  std::string path;  // Empty for a study made from flags.
  std::string name;
  ModelSettings model;
  MethodSettings method;
  NetworkSettings network;
  Endpoint coordinator;
  std::vector<Endpoint> members;  // The roster: a member's number is its place here.
  Endpoint relay;                 // Its address is empty if there is none.
  std::optional<FederationSettings> federation;

  // In a study that has these, `model` has only the keys of [data].
  std::vector<AnalysisSettings> analyses;
  bool common_rows = true;  // All of them use only rows that are complete for every model.

  std::string digest;      // If set, that of the study before it was given throwaway keys.
  std::string run_digest;  // Set if it was proposed to a federation: see RunDigest().

  bool proposed() const { return !run_digest.empty(); }
  std::vector<std::string> MemberNames() const;
  // An analysis's own keys together with those of [data].
  ModelSettings ModelOf(const AnalysisSettings& analysis) const;
  const AnalysisSettings& AnalysisCalled(const std::string& name) const;
};

// The iterations after which the method stops: the study's number, or the default.
int64_t IterationLimit(const MethodSettings& method);

// Whether each iteration minimises an agent's own cost.
inline bool TakesLocalSteps(MethodKind method) {
  return method == MethodKind::kAdmm || method == MethodKind::kProximal;
}

// The model's subsets as one condition; empty if it has none.
std::string SubsetText(const ModelSettings& model);

// A study file that ReadStudy turns back into the same settings.
std::string ToToml(const Study& study);

// Every setting of its [model] or its analyses, one to a line, and each constraint on a line of its
// own.
std::vector<std::string> ModelLines(const Study& study);

// SHA-256, in hex, of the settings that decide the result. Layout, comments, addresses, the relay,
// analysts, limits and patience do not count, since they may differ from one member's copy to
// another's.
std::string Digest(const Study& study);

// What the parties of a run compare. It is the digest, unless the study was proposed to a
// federation, which may run one study many times. The first half is then the proposal's id.
inline std::string RunDigest(const Study& study) {
  return study.proposed() ? study.run_digest : Digest(study);
}

}  // namespace cofit

#endif  // COFIT_COMMON_STUDY_H_
