// A new key takes one line here, and one in ToToml (common/study.cc).
#include "agent/study/reader.h"

#include <map>
#include <set>

#include "agent/study/model_reader.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/pins.h"
#include "common/names.h"
#include "common/study.h"
#include "common/toml_reader.h"

namespace cofit {
namespace {

MethodSettings ReadMethod(TomlTable& table, const ModelSettings& model) {
  MethodSettings method;
  if (!model.is_regression()) method.kind = MethodKind::kSubgradientAveraging;
  ReadChoice(table, "name", ParseMethod, method.kind);
  table.Read("tolerance", method.tolerance, kPositive);
  table.Read("iterations", method.iterations, kCount);
  table.Read("step", method.step, kPositive);
  table.Read("decay", method.decay, kFraction);
  table.Read("precondition", method.precondition);
  table.Read("average", method.average);
  table.Read("trace", method.trace);
  if (method.kind == MethodKind::kNewton) {
    table.Forbid({"step", "decay", "precondition", "average"},
                 "with the method \"newton\", which needs no tuning");
  } else if (method.kind == MethodKind::kAdmm) {
    table.Forbid({"decay"}, "with the method \"admm\", whose step is constant");
  }
  if (!model.is_regression() && method.precondition) {
    table.Forbid({"precondition"}, "on a general problem, which is never preconditioned");
  }
  return method;
}

NetworkSettings ReadNetwork(TomlTable& table, NetworkSettings network = {}) {
  ReadChoice(table, "topology", ParseTopology, network.topology);
  table.Read("density", network.density, kFraction);
  if (int64_t seed = 0; table.Read("seed", seed, kNotNegative)) network.seed = seed;
  if (table.Read("schedule", network.schedule)) {
    network.topology = Topology::kSchedule;
    table.Forbid({"topology"}, "beside \"schedule\", which lists the graphs itself");
    if (network.schedule.empty()) table.Fail("schedule", "the schedule has no graph. Add one.");
  }
  table.Read("barrier_every", network.barrier_every, kCount);
  table.Read("patience", network.patience);
  if (network.topology != Topology::kSchedule) network.schedule.clear();
  if (network.where.empty() || table.Has("topology"))
    network.where = table.Where(table.Has("schedule") ? "schedule" : "topology");
  if (network.topology != Topology::kRandom) {
    table.Forbid({"density", "seed"}, "unless topology = \"random\"");
  }
  return network;
}

// One model, or several analyses.
void ReadQuestions(TomlTable& top, TomlTable& data, Study& study) {
  ReadData(data, study.model);
  study.analyses = ReadAnalyses(top.Tables("analysis"));
  data.ReadChoiceOfTwo("rows", "each", "common", study.common_rows);
  top.Know("model");
  if (!study.analyses.empty())
    return top.Forbid({"model"}, "beside [[analysis]]. Make it one more analysis");
  ReadModel(top.Table("model"), study.model);
  data.Forbid({"rows"}, "in a study of one model");
  if (!study.model.is_regression())
    data.Forbid({"levels", "subset", "derive", "ranges"},
                "in a general problem, which has no table");
}

void ReadEndpoints(TomlTable& top, Study& study) {
  std::map<HostPort, std::string> owners;
  const auto read_address = [&](TomlTable& table, const std::string& owner, std::string& out) {
    table.ReadChecked("address", out, [&](const std::string& address) -> absl::Status {
      ASSIGN_OR_RETURN(const HostPort place, ParseHostPort(address));
      const auto [first, is_new] = owners.emplace(place, owner);
      if (is_new) return absl::OkStatus();
      return BadInput("{} has the address {} already. Give each its own port.", first->second,
                      Quoted(address));
    });
  };
  const auto read_certificate = [&](TomlTable& table, std::string& out) {
    if (!table.Read("certificate", out)) return;
    if (out.empty()) table.Fail("certificate", "the path is empty. Name a .crt file.");
    out = Beside(study.path, out);
  };
  TomlTable& coordinator = top.Table("coordinator");
  read_address(coordinator, "the coordinator", study.coordinator.address);
  read_certificate(coordinator, study.coordinator.certificate);

  TomlTable& relay = top.Table("relay");
  read_address(relay, "the relay", study.relay.address);
  read_certificate(relay, study.relay.certificate);
  if (top.Has("relay") && !relay.Has("address"))
    relay.Fail("address", "the relay has no address. Add address = \"HOST:PORT\".");

  std::set<std::pair<std::string, std::string>> names;
  const auto read_name = [&](TomlTable& table, const std::string& role, std::string& out) {
    if (!table.ReadChecked("name", out, CheckName)) {
      table.Fail("name", "this " + role + " has no name. Add name = \"...\".");
    } else if (!names.emplace(role, out).second) {
      table.Fail("name", "the " + role + " " + Quoted(out) + " is listed twice. Rename one.");
    }
  };
  for (TomlTable* table : study.federation ? top.Tables("analyst") : std::vector<TomlTable*>()) {
    Endpoint& analyst = study.federation->analysts.emplace_back();
    read_name(*table, "analyst", analyst.name);
    read_certificate(*table, analyst.certificate);
  }
  for (TomlTable* table : top.Tables("member")) {
    Endpoint& member = study.members.emplace_back();
    read_name(*table, "member", member.name);
    read_address(*table, "the member " + Quoted(member.name), member.address);
    read_certificate(*table, member.certificate);
    if (study.members.size() == kMostMembers + 1) {
      table->Fail("name", fmt::format("a study can have at most {} members.", kMostMembers));
    }
  }
}

bool IsFederation(const TomlTable& top) {
  return !top.Has("model") && !top.Has("analysis") && top.Has("analyst");
}

void ReadLimits(TomlTable& table, ProposalLimits& limits) {
  table.Read("size", limits.size,
             Range{[](double x) { return x >= 1 && x <= 1e6; }, "from 1 to 1000000"});
  table.Read("terms", limits.terms, kCount);
  table.Read("iterations", limits.iterations, kCount);
  table.Read("queue", limits.queue,
             Range{[](double x) { return x >= 1 && x <= 1000; }, "from 1 to 1000"});
  table.Read("per_hour", limits.per_hour, kCount);
}

// A study may put a column's levels in another order, but the dictionary says what they are.
void AddDictionary(const ModelSettings& dictionary, TomlTable& data, Study& study) {
  const auto check_levels = [&](const ModelSettings& model) {
    for (const auto& [column, labels] : model.levels) {
      const auto agreed = dictionary.levels.find(column);
      if (agreed == dictionary.levels.end() || std::ranges::is_permutation(labels, agreed->second))
        continue;
      data.Fail("levels",
                fmt::format("the federation's levels of {} are {}. A study may only reorder them; "
                            "to merge or drop some, derive a column or use a subset.",
                            Quoted(column), ListOf(agreed->second)));
    }
  };
  check_levels(study.model);
  for (const AnalysisSettings& analysis : study.analyses) check_levels(analysis.model);
  ModelSettings& model = study.model;
  if (!model.is_regression()) return;
  for (const auto& [column, ends] : dictionary.ranges) {
    if (model.ranges.emplace(column, ends).first->second == ends) continue;
    data.Fail("ranges", fmt::format("the federation says otherwise what {} is. Remove this, or "
                                    "derive a column with another name.",
                                    Quoted(column)));
  }
  model.levels.insert(dictionary.levels.begin(), dictionary.levels.end());
  model.derive.insert(dictionary.derive.begin(), dictionary.derive.end());
  model.subsets.insert(model.subsets.begin(), dictionary.subsets.begin(), dictionary.subsets.end());
}

}  // namespace

bool IsFederationFile(const std::string& path) {
  absl::StatusOr<TomlValue> root = ReadToml(path);
  return root.ok() && IsFederation(TomlFile(path, *std::move(root)).top());
}

absl::StatusOr<Study> ReadFederation(const std::string& path) {
  ASSIGN_OR_RETURN(TomlValue root, ReadToml(path));
  TomlFile file(path, std::move(root));
  TomlTable& top = file.top();
  if (!IsFederation(top)) {
    return BadInput(
        "{}: this is no federation file, which has an [[analyst]], and no [model] or [[analysis]].",
        path);
  }
  Study study{.path = path, .name = Stem(path), .federation = FederationSettings()};
  top.Read("name", study.name);
  TomlTable& data = top.Table("data");
  ReadData(data, study.model);
  data.ReadDistinct("columns", study.federation->columns);
  ReadLimits(top.Table("limits"), study.federation->limits);
  study.network = ReadNetwork(top.Table("network"));
  ReadEndpoints(top, study);
  study.model.sites = study.MemberNames();
  RETURN_IF_ERROR(file.Finish());
  RETURN_IF_ERROR(PinKeys(study));
  return study;
}

absl::StatusOr<Study> ReadStudyOrFederation(const std::string& path) {
  return IsFederationFile(path) ? ReadFederation(path) : ReadPinnedStudy(path);
}

absl::StatusOr<Study> ReadProposedStudy(std::string_view text, const std::string& path,
                                        const Study& federation) {
  ASSIGN_OR_RETURN(TomlValue root, ParseToml(text, path));
  TomlFile file(path, std::move(root));
  TomlTable& top = file.top();
  TomlTable& network = top.Table("network");
  for (const auto& [table, key] : {std::pair(&top, "member"),
                                   {&top, "coordinator"},
                                   {&top, "relay"},
                                   {&top, "analyst"},
                                   {&network, "schedule"},
                                   {&network, "patience"}}) {
    if (table->Has(key))
      return BadInput("{}: the federation file sets `{}`, so a study for it cannot. Remove that.",
                      table->Where(key), key);
  }
  Study study = federation;
  study.path = path;
  study.name = Stem(path);
  study.model = {.sites = federation.model.sites};
  top.Read("name", study.name);
  TomlTable& data = top.Table("data");
  ReadQuestions(top, data, study);
  AddDictionary(federation.model, data, study);
  study.federation.reset();
  study.method = ReadMethod(top.Table("method"), study.model);
  study.network = ReadNetwork(network, federation.network);
  study.network.density = std::round(study.network.density * kDensitySteps) / kDensitySteps;
  RETURN_IF_ERROR(file.Finish());
  return study;
}

absl::StatusOr<Study> ReadStudy(const std::string& path) {
  ASSIGN_OR_RETURN(TomlValue root, ReadToml(path));
  TomlFile file(path, std::move(root));
  TomlTable& top = file.top();
  if (!top.Has("model") && !top.Has("analysis") &&
      (top.Holds("data", TomlValue::Kind::kText) || top.Has("objective"))) {
    return BadInput("{}: this looks like a site file. Name the study file first.", path);
  }
  if (IsFederation(top)) {
    return BadInput(
        "{}: this is a federation file, which has no model. An agent or a coordinator takes it "
        "with --serve.",
        path);
  }
  Study study{.path = path, .name = Stem(path)};
  top.Read("name", study.name);
  ReadQuestions(top, top.Table("data"), study);
  study.method = ReadMethod(top.Table("method"), study.model);
  study.network = ReadNetwork(top.Table("network"));
  ReadEndpoints(top, study);
  study.model.sites = study.MemberNames();
  RETURN_IF_ERROR(file.Finish());
  return study;
}

absl::StatusOr<Study> ReadPinnedStudy(const std::string& path) {
  ASSIGN_OR_RETURN(Study study, ReadStudy(path));
  RETURN_IF_ERROR(PinKeys(study));
  return study;
}

}  // namespace cofit
