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
constexpr Range kFolds = {[](double x) { return x >= 2 && x <= kMostFolds; }, "from 2 to 50"};
constexpr size_t kMostLambdas = 1000;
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

void ReadColumnName(TomlTable& table, const std::string& key, std::string& out) {
  if (table.Read(key, out) && out.empty()) table.Fail(key, "the name is empty. Name a column.");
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

void ReadLoss(TomlTable& table, ModelSettings& model) {
  std::string name;
  const auto choose = [&](const std::string& text) { return ChooseLoss(text, model); };
  table.ReadChecked("family", name, choose);
  if (table.ReadChecked("loss", name, choose))
    table.Forbid({"family"}, "beside \"loss\", of which it is another spelling");
  table.ReadChecked("link", name, [&](const std::string& text) { return ChooseLink(text, model); });
  table.Read("quantile", model.quantile, kInnerFraction);
  table.Read("huber_delta", model.huber_delta, kPositive);
  model.auto_smoothing = table.ReadWord("smoothing", "auto");
  if (!model.auto_smoothing) table.Read("smoothing", model.smoothing, kNotNegative);
  if (model.smoothing == 0) model.smoothing.reset();
  table.Read("theta", model.theta, kPositive);
  Ties ties = Ties::kEfron;
  ReadChoice(table, "ties", ParseTies, ties);
  if (model.ties) model.ties = ties;
}

void ReadPenalty(TomlTable& table, ModelSettings& model) {
  CrossValidationSettings settings;
  if (table.Holds("lambda", TomlValue::Kind::kList)) {
    std::vector<double>& lambdas = settings.lambdas;
    table.Read("lambda", lambdas);
    const size_t distinct = std::set(lambdas.begin(), lambdas.end()).size();
    if (distinct < 2 || distinct < lambdas.size() || lambdas.size() > kMostLambdas ||
        std::ranges::min(lambdas) <= 0) {
      table.Fail("lambda", fmt::format("a list of lambdas takes 2 to {} different numbers above 0. "
                                       "Give one number, without brackets, to fit with just that.",
                                       kMostLambdas));
    }
    model.cross_validation.emplace();
  } else if (table.ReadWord("lambda", "cv")) {
    model.cross_validation.emplace();
  } else {
    table.Read("lambda", model.lambda, kNotNegative);
  }
  if (table.Holds("folds", TomlValue::Kind::kText)) {
    ReadColumnName(table, "folds", settings.fold_column);
  } else {
    table.Read("folds", settings.folds, kFolds);
  }
  if (model.cross_validation) {
    model.cross_validation = std::move(settings);
  } else {
    table.Forbid({"folds"}, "unless lambda is \"cv\" or a list");
  }
  table.Read("alpha", model.alpha, kFraction);
  table.Read("standardize", model.standardize);
  if (!table.Has("lambda")) table.Forbid({"alpha"}, "without \"lambda\"");
}

// What both [data] and [model] may say of the rows.
void ReadRows(TomlTable& table, ModelSettings& model) {
  TomlTable& declared = table.Columns("levels");
  for (auto& [column, labels] : ReadLevels(declared)) {
    if (!model.levels.emplace(column, std::move(labels)).second)
      declared.Fail(column, Quoted(column) + " has levels under [data] too. Keep one list.");
  }
  if (Located subset; table.Read("subset", subset)) model.subsets.push_back(std::move(subset));
}

void ReadData(TomlTable& table, ModelSettings& model) {
  ReadRows(table, model);
  TomlTable& derive = table.Columns("derive");
  for (const std::string& column : derive.Keys()) derive.Read(column, model.derive[column]);
}

ModelSettings ReadModel(TomlTable& table, TomlTable& data) {
  ModelSettings model;
  ReadData(data, model);
  table.Read("formula", model.formula);
  table.ReadDistinct("variables", model.variables);
  ReadLoss(table, model);
  ReadRows(table, model);
  ReadChoice(table, "errors", ParseErrors, model.errors);
  table.Read("weights", model.weights);
  ReadColumnName(table, "frequencies", model.frequencies);
  ReadColumnName(table, "cluster", model.cluster);
  if (!model.cluster.empty() && table.Has("errors") && model.errors != StandardErrors::kRobust)
    table.Fail("errors", "clustered errors are robust ones. Remove `errors` or `cluster`.");
  if (!model.cluster.empty()) model.errors = StandardErrors::kRobust;
  std::string aliased;
  table.ReadChecked("aliased", aliased, [](const std::string& text) {
    if (text == "drop" || text == "stop") return absl::OkStatus();
    return BadInput(R"(`aliased` is "drop" or "stop", not {}.)", Quoted(text));
  });
  model.drop_aliased = aliased == "drop";
  ReadPenalty(table, model);
  table.Read("constraints", model.constraints);

  if (!model.is_regression()) {
    constexpr char kWhy[] = "beside \"variables\", since each site then gives its own objective";
    table.Forbid({"formula", "loss", "family", "link", "levels", "subset", "weights", "frequencies",
                  "cluster", "aliased", "lambda", "alpha", "standardize", "errors"},
                 kWhy);
    data.Forbid({"levels", "subset", "derive"}, kWhy);
  } else if (!table.Has("formula")) {
    table.Fail("variables",
               R"(the study has no model. Under [model], give formula = "y ~ a + b" for a )"
               R"(regression, or variables = ["x1", "x2"] for a general problem.)");
  }
  for (const std::string& variable : model.variables) {
    if (variable.empty()) table.Fail("variables", "a variable's name is empty. Give it one.");
  }
  ForbidOtherLossesKeys(table, LossTypeOf(model));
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
  if (!top.Has("model") && (top.Holds("data", TomlValue::Kind::kText) || top.Has("objective"))) {
    return BadInput("{}: this looks like a site file. Name the study file first.", path);
  }
  Study study{.path = path, .name = Stem(path)};
  top.Read("name", study.name);
  study.model = ReadModel(top.Table("model"), top.Table("data"));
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
