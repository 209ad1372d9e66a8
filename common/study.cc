// The names of the settings' choices, and the study as text. agent/study reads that text.
#include "common/study.h"

#include <array>

#include "absl/strings/escaping.h"
#include "absl/strings/str_split.h"
#include "common/error.h"
#include "common/sha256.h"
#include "common/toml.h"

namespace cofit {
namespace {

// Each in the order of its enum.
constexpr std::array kMethods = {"subgradient-averaging", "newton",   "admm",
                                 "dual-averaging",        "proximal", "projected-subgradient"};
constexpr std::array kErrors = {"model", "robust"};
constexpr std::array kKinds = {"model", "describe", "compare", "curves", "validate"};
constexpr std::array kTies = {"efron", "breslow"};
constexpr std::array kTopologies = {"complete", "ring", "line", "star", "random"};

template <typename Enum>
absl::StatusOr<Enum> Choose(const char* what, std::span<const char* const> names,
                            std::string_view name) {
  for (size_t i = 0; i < names.size(); ++i) {
    if (name == names[i]) return static_cast<Enum>(i);
  }
  const std::vector<std::string> choices(names.begin(), names.end());
  return BadInput("unknown {} {}.{} The choices are: {}.", what, Quoted(name),
                  DidYouMean(name, choices), ListOf(choices));
}

std::string Text(const std::string& text) { return TomlString(text); }
std::string Text(const Located& located) { return Text(located.text); }
std::string Text(bool value) { return value ? "true" : "false"; }
std::string Text(int64_t value) { return std::to_string(value); }
std::string Text(const NamedEdge& edge) {
  return fmt::format("[{}, {}]", Text(edge.first), Text(edge.second));
}

// The shortest digits that read back as the same double.
std::string Text(double value) { return fmt::format("{}", value); }

template <typename T>
std::string Text(const std::vector<T>& items) {
  std::string list;
  for (const T& item : items) list += (list.empty() ? "" : ", ") + Text(item);
  return "[" + list + "]";
}

// Empty for a setting that is not set.
template <typename T>
std::string Line(const std::string& key, const T& value) {
  const std::string text = Text(value);
  return text == "\"\"" || text == "[]" ? "" : key + " = " + text + "\n";
}

template <typename T>
std::string Line(const std::string& key, const std::optional<T>& value) {
  return value ? Line(key, *value) : "";
}

std::string FoldsText(const CrossValidationSettings& settings) {
  return settings.fold_column.empty() ? Line("folds", settings.folds)
                                      : Line("folds", settings.fold_column);
}

std::string RowsText(const ModelSettings& model) {
  std::string text = Line("subset", SubsetText(model));
  for (const auto& [column, labels] : model.levels) text += Line("levels." + Text(column), labels);
  return text;
}

// The keys that only [data] has.
std::string ColumnsText(const ModelSettings& model) {
  std::string text;
  for (const auto& [column, source] : model.derive) text += Line("derive." + Text(column), source);
  for (const auto& [column, ends] : model.ranges)
    text += Line("ranges." + Text(column), std::vector{ends[0], ends[1]});
  return text;
}

std::string ModelText(const ModelSettings& model) {
  std::string text = Line("constraints", model.constraints);
  if (!model.is_regression()) return text + Line("variables", model.variables);
  text += Line("formula", model.formula);
  text += Line("loss", model.loss);
  text += Line("link", model.link);
  text += Line("theta", model.theta);
  if (model.ties) text += Line("ties", Name(*model.ties));
  text += RowsText(model);
  text += Line("quantile", model.quantile);
  text += Line("huber_delta", model.huber_delta);
  text += model.auto_smoothing ? "smoothing = \"auto\"\n" : Line("smoothing", model.smoothing);
  if (model.errors != StandardErrors::kModel) text += Line("errors", Name(model.errors));
  text += Line("weights", model.weights);
  text += Line("frequencies", model.frequencies);
  text += Line("cluster", model.cluster);
  if (model.drop_aliased) text += "aliased = \"drop\"\n";
  if (const auto& settings = model.cross_validation) {
    text += settings->lambdas.empty() ? "lambda = \"cv\"\n" : Line("lambda", settings->lambdas);
    text += FoldsText(*settings);
  } else {
    text += Line("lambda", model.lambda);
  }
  text += Line("alpha", model.alpha);
  text += Line("standardize", model.standardize);
  return text;
}

std::string AnalysisText(const AnalysisSettings& analysis) {
  const std::string head = "\n[[analysis]]\n" + Line("name", analysis.name);
  switch (analysis.kind) {
    case AnalysisKind::kDescribe:
      return head + Line("describe", analysis.columns) + Line("by", analysis.by) +
             RowsText(analysis.model);
    case AnalysisKind::kCompare:
      return head + Line("compare", analysis.models);
    case AnalysisKind::kCurves:
      return head + Line("curves", analysis.model.formula) + Line("times", analysis.times) +
             Line("censor_in_groups", analysis.censor_in_groups) + RowsText(analysis.model);
    case AnalysisKind::kValidate:
      return head + Line("validate", analysis.models[0]) + FoldsText(analysis.folds);
    case AnalysisKind::kModel:
      break;
  }
  return head + ModelText(analysis.model);
}

// All that the study asks of the rows.
std::string QuestionsText(const Study& study) {
  const std::string columns = ColumnsText(study.model);
  if (study.federation)
    return "\n[data]\n" + Line("columns", study.federation->columns) + RowsText(study.model) +
           columns;
  if (study.analyses.empty())
    return "\n[model]\n" + ModelText(study.model) + (columns.empty() ? "" : "\n[data]\n" + columns);
  std::string text = "\n[data]\n" + RowsText(study.model) + columns +
                     Line("rows", std::string(study.common_rows ? "common" : "each"));
  for (const AnalysisSettings& analysis : study.analyses) text += AnalysisText(analysis);
  return text;
}

std::string MethodText(const MethodSettings& method, bool regression) {
  std::string text = "\n[method]\n" + Line("name", Name(method.kind));
  text += Line("iterations", method.iterations);
  text += Line("tolerance", method.tolerance);
  if (method.trace) text += Line("trace", true);
  if (method.kind == MethodKind::kNewton) return text;
  text += Line("step", method.step);
  if (method.kind != MethodKind::kAdmm) text += Line("decay", method.decay);
  if (regression) text += Line("precondition", method.precondition);
  text += Line("average", method.average);
  return text;
}

std::string LimitsText(const ProposalLimits& limits) {
  return "\n[limits]\n" + Line("size", limits.size) + Line("terms", limits.terms) +
         Line("iterations", limits.iterations) + Line("queue", limits.queue) +
         Line("per_hour", limits.per_hour);
}

std::string NetworkText(const NetworkSettings& network) {
  std::string text = "\n[network]\n";
  text += network.topology == Topology::kSchedule ? Line("schedule", network.schedule)
                                                  : Line("topology", Name(network.topology));
  if (network.topology == Topology::kRandom) {
    text += Line("density", network.density);
    text += Line("seed", static_cast<int64_t>(network.seed));
  }
  text += Line("barrier_every", network.barrier_every);
  text += Line("patience", fmt::format("{}ms", network.patience.count()));
  return text;
}

}  // namespace

std::string Name(MethodKind method) { return kMethods.at(static_cast<size_t>(method)); }
std::string Name(StandardErrors errors) { return kErrors.at(static_cast<size_t>(errors)); }
std::string Name(AnalysisKind kind) { return kKinds.at(static_cast<size_t>(kind)); }

std::string Name(Ties ties) { return kTies.at(static_cast<size_t>(ties)); }

std::string Name(Topology topology) {
  return topology == Topology::kSchedule ? "schedule"
                                         : kTopologies.at(static_cast<size_t>(topology));
}

std::vector<std::string> MethodNames() { return {kMethods.begin(), kMethods.end()}; }
std::vector<std::string> TopologyNames() { return {kTopologies.begin(), kTopologies.end()}; }

absl::StatusOr<MethodKind> ParseMethod(std::string_view name) {
  return Choose<MethodKind>("method", kMethods, name);
}

absl::StatusOr<StandardErrors> ParseErrors(std::string_view name) {
  return Choose<StandardErrors>("kind of errors", kErrors, name);
}

absl::StatusOr<Ties> ParseTies(std::string_view name) {
  return Choose<Ties>("treatment of ties", kTies, name);
}

absl::StatusOr<Topology> ParseTopology(std::string_view name) {
  return Choose<Topology>("topology", kTopologies, name);
}

int64_t IterationLimit(const MethodSettings& method) {
  if (method.kind == MethodKind::kNewton) return method.iterations.value_or(200);
  return method.iterations.value_or(TakesLocalSteps(method.kind) && !method.tolerance ? 1000
                                                                                      : 10000);
}

std::vector<std::string> Study::MemberNames() const {
  std::vector<std::string> names;
  names.reserve(members.size());
  for (const Endpoint& member : members) names.push_back(member.name);
  return names;
}

ModelSettings Study::ModelOf(const AnalysisSettings& analysis) const {
  ModelSettings merged = analysis.model;
  merged.levels.insert(model.levels.begin(), model.levels.end());
  merged.subsets.insert(merged.subsets.begin(), model.subsets.begin(), model.subsets.end());
  merged.derive = model.derive;
  merged.sites = model.sites;
  return merged;
}

const AnalysisSettings& Study::AnalysisCalled(const std::string& name) const {
  return analyses.at(std::ranges::find(analyses, name, &AnalysisSettings::name) - analyses.begin());
}

std::string SubsetText(const ModelSettings& model) {
  if (model.subsets.size() == 1) return model.subsets[0].text;
  std::string text;
  for (const Located& subset : model.subsets)
    text += fmt::format("{}({})", text.empty() ? "" : " & ", subset.text);
  return text;
}

std::string ToToml(const Study& study) {
  std::string text = Line("name", study.name) + QuestionsText(study) +
                     (study.federation ? LimitsText(study.federation->limits)
                                       : MethodText(study.method, study.model.is_regression())) +
                     NetworkText(study.network);
  const auto reach = [](const Endpoint& party) {
    return Line("address", party.address) + Line("certificate", party.certificate);
  };
  if (!reach(study.coordinator).empty()) text += "\n[coordinator]\n" + reach(study.coordinator);
  for (const Endpoint& member : study.members) {
    text += "\n[[member]]\n" + Line("name", member.name) + reach(member);
  }
  if (!reach(study.relay).empty()) text += "\n[relay]\n" + reach(study.relay);
  if (!study.federation) return text;
  for (const Endpoint& analyst : study.federation->analysts)
    text += "\n[[analyst]]\n" + Line("name", analyst.name) + reach(analyst);
  return text;
}

std::vector<std::string> ModelLines(const Study& study) {
  Study shown = study;
  shown.model.constraints.clear();
  std::vector<std::string> lines = absl::StrSplit(QuestionsText(shown), '\n', absl::SkipEmpty());
  for (const char* heading : {"[model]", "[data]"}) std::erase(lines, heading);
  for (auto line = std::ranges::find(lines, "[[analysis]]"); line != lines.end(); ++line) {
    if (*line != "[[analysis]]") line->insert(0, "  ");
  }
  for (const Located& constraint : study.model.constraints)
    lines.push_back("public constraint: " + Text(constraint));
  return lines;
}

// Whatever ToToml writes counts, unless it is cleared here. So do the pinned keys.
std::string Digest(const Study& study) {
  Study shared = study;
  shared.network.patience = {};
  shared.relay = {};
  if (shared.federation)
    shared.federation = FederationSettings{.columns = shared.federation->columns};
  std::string pins;
  const auto keep_key = [&](Endpoint& party) {
    pins += Line("key", absl::BytesToHexString(party.public_key));
    party = {.name = party.name};
  };
  keep_key(shared.coordinator);
  for (Endpoint& member : shared.members) keep_key(member);
  return Sha256(ToToml(shared) + pins);
}

}  // namespace cofit
