// A new key takes one line here, and one in ToToml (common/study.cc).
#include "agent/study/reader.h"

#include <map>
#include <set>

#include "absl/strings/str_join.h"
#include "agent/family/losses.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/pins.h"
#include "common/names.h"
#include "common/study.h"
#include "common/toml_reader.h"

namespace cofit {
namespace {

constexpr Range kPositive = {[](double x) { return x > 0; }, "above 0"};
constexpr Range kNotNegative = {[](double x) { return x >= 0; }, "0 or more"};
constexpr Range kFraction = {[](double x) { return x >= 0 && x <= 1; }, "from 0 to 1"};
constexpr Range kInnerFraction = {[](double x) { return x > 0 && x < 1; }, "above 0 and below 1"};
constexpr Range kCount = {[](double x) { return x >= 1 && x <= 1e15; }, "from 1 to 1e15"};

template <typename Enum>
void ReadChoice(TomlTable& table, const std::string& key,
                absl::StatusOr<Enum> (*parse)(std::string_view), Enum& out) {
  std::string name;
  table.ReadChecked(key, name, [&](const std::string& text) -> absl::Status {
    ASSIGN_OR_RETURN(out, parse(text));
    return absl::OkStatus();
  });
}

Levels ReadLevels(TomlTable& table) {
  Levels levels;
  for (const std::string& column : table.Keys()) {
    std::vector<std::string>& labels = levels[column];
    if (table.ReadDistinct(column, labels) && labels.size() < 2) {
      table.Fail(column, Quoted(column) + " needs at least two levels. List all of its labels.");
    }
  }
  return levels;
}

void ForbidOtherLossesKeys(TomlTable& table, const LossType& chosen) {
  std::map<std::string, std::vector<std::string>> takers;
  for (const LossType& type : LossTypes()) {
    for (const std::string_view key : type.keys) {
      if (!chosen.Takes(key)) takers[std::string(key)].push_back(Quoted(type.name));
    }
  }
  for (const auto& [key, names] : takers)
    table.Forbid({key.c_str()}, "unless loss = " + absl::StrJoin(names, " or "));
}

ModelSettings ReadModel(TomlTable& table) {
  ModelSettings model;
  table.Read("formula", model.formula);
  table.ReadDistinct("variables", model.variables);
  std::string loss;
  table.ReadChecked("loss", loss, [&](const std::string& name) { return ChooseLoss(name, model); });
  model.levels = ReadLevels(table.Columns("levels"));
  table.Read("quantile", model.quantile, kInnerFraction);
  table.Read("huber_delta", model.huber_delta, kPositive);
  model.auto_smoothing = table.ReadWord("smoothing", "auto");
  if (!model.auto_smoothing) table.Read("smoothing", model.smoothing, kNotNegative);
  if (model.smoothing == 0) model.smoothing.reset();
  ReadChoice(table, "errors", ParseErrors, model.errors);
  table.Read("weights", model.weights);
  table.Read("lambda", model.lambda, kNotNegative);
  table.Read("alpha", model.alpha, kFraction);
  table.Read("standardize", model.standardize);
  table.Read("constraints", model.constraints);

  if (!model.is_regression()) {
    table.Forbid(
        {"formula", "loss", "levels", "weights", "lambda", "alpha", "standardize", "errors"},
        "beside \"variables\", since each site then gives its own objective");
  } else if (!table.Has("formula")) {
    table.Fail("variables",
               R"(the study has no model. Under [model], give formula = "y ~ a + b" for a )"
               R"(regression, or variables = ["x1", "x2"] for a general problem.)");
  }
  for (const std::string& variable : model.variables) {
    if (variable.empty()) table.Fail("variables", "a variable's name is empty. Give it one.");
  }
  ForbidOtherLossesKeys(table, LossTypeOf(model));
  if (!table.Has("lambda")) table.Forbid({"alpha"}, "without \"lambda\"");
  return model;
}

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

NetworkSettings ReadNetwork(TomlTable& table) {
  NetworkSettings network;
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
  network.where = table.Where(table.Has("schedule") ? "schedule" : "topology");
  if (network.topology != Topology::kRandom) {
    table.Forbid({"density", "seed"}, "unless topology = \"random\"");
  }
  return network;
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

  std::set<std::string> names;
  for (TomlTable* table : top.Tables("member")) {
    Endpoint& member = study.members.emplace_back();
    if (!table->ReadChecked("name", member.name, CheckName)) {
      table->Fail("name", "this member has no name. Add name = \"...\".");
    } else if (!names.insert(member.name).second) {
      table->Fail("name", "the member " + Quoted(member.name) + " is listed twice. Rename one.");
    }
    read_address(*table, "the member " + Quoted(member.name), member.address);
    read_certificate(*table, member.certificate);
    if (study.members.size() == kMostMembers + 1) {
      table->Fail("name", fmt::format("a study can have at most {} members.", kMostMembers));
    }
  }
}

}  // namespace

absl::StatusOr<Study> ReadStudy(const std::string& path) {
  ASSIGN_OR_RETURN(TomlValue root, ReadToml(path));
  TomlFile file(path, std::move(root));
  TomlTable& top = file.top();
  if (!top.Has("model") && (top.Has("data") || top.Has("objective"))) {
    return BadInput("{}: this looks like a site file. Name the study file first.", path);
  }
  Study study{.path = path, .name = Stem(path)};
  top.Read("name", study.name);
  study.model = ReadModel(top.Table("model"));
  study.method = ReadMethod(top.Table("method"), study.model);
  study.network = ReadNetwork(top.Table("network"));
  ReadEndpoints(top, study);
  RETURN_IF_ERROR(file.Finish());
  return study;
}

absl::StatusOr<Study> ReadPinnedStudy(const std::string& path) {
  ASSIGN_OR_RETURN(Study study, ReadStudy(path));
  RETURN_IF_ERROR(PinKeys(study));
  return study;
}

}  // namespace cofit
