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

// One model, or several analyses.
void ReadQuestions(TomlTable& top, Study& study) {
  TomlTable& data = top.Table("data");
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
  if (!top.Has("model") && !top.Has("analysis") &&
      (top.Holds("data", TomlValue::Kind::kText) || top.Has("objective"))) {
    return BadInput("{}: this looks like a site file. Name the study file first.", path);
  }
  Study study{.path = path, .name = Stem(path)};
  top.Read("name", study.name);
  ReadQuestions(top, study);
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
