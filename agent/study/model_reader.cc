// A new key takes one line here, and one in ToToml (common/study.cc).
#include "agent/study/model_reader.h"

#include <set>

#include "absl/strings/str_join.h"
#include "agent/family/losses.h"

namespace cofit {
namespace {

constexpr Range kInnerFraction = {[](double x) { return x > 0 && x < 1; }, "above 0 and below 1"};
constexpr Range kFolds = {[](double x) { return x >= 2 && x <= kMostFolds; }, "from 2 to 50"};
constexpr size_t kMostLambdas = 1000;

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
  ReadFolds(table, settings);
  if (model.cross_validation) {
    model.cross_validation = std::move(settings);
  } else {
    table.Forbid({"folds"}, "unless lambda is \"cv\" or a list");
  }
  table.Read("alpha", model.alpha, kFraction);
  table.Read("standardize", model.standardize);
  if (!table.Has("lambda")) table.Forbid({"alpha"}, "without \"lambda\"");
}

}  // namespace

void ReadFolds(TomlTable& table, CrossValidationSettings& settings) {
  if (table.Holds("folds", TomlValue::Kind::kText)) {
    ReadColumnName(table, "folds", settings.fold_column);
  } else {
    table.Read("folds", settings.folds, kFolds);
  }
}

void ReadColumnName(TomlTable& table, const std::string& key, std::string& out) {
  if (table.Read(key, out) && out.empty()) table.Fail(key, "the name is empty. Name a column.");
}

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
  TomlTable& ranges = table.Columns("ranges");
  for (const std::string& column : ranges.Keys()) {
    std::vector<double> ends;
    if (ranges.Read(column, ends) && ends.size() == 2 && ends[0] <= ends[1]) {
      model.ranges[column] = {ends[0], ends[1]};
    } else {
      ranges.Fail(column, "a range is the least and the greatest value, as in [18, 110].");
    }
  }
}

void ReadModel(TomlTable& table, ModelSettings& model) {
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
  table.ReadChoiceOfTwo("aliased", "stop", "drop", model.drop_aliased);
  ReadPenalty(table, model);
  table.Read("constraints", model.constraints);

  if (!model.is_regression()) {
    constexpr char kWhy[] = "beside \"variables\", since each site then gives its own objective";
    table.Forbid({"formula", "loss", "family", "link", "levels", "subset", "weights", "frequencies",
                  "cluster", "aliased", "lambda", "alpha", "standardize", "errors"},
                 kWhy);
  } else if (!table.Has("formula")) {
    table.Fail("variables",
               R"(the study has no model. Under [model], give formula = "y ~ a + b" for a )"
               R"(regression, or variables = ["x1", "x2"] for a general problem.)");
  }
  for (const std::string& variable : model.variables) {
    if (variable.empty()) table.Fail("variables", "a variable's name is empty. Give it one.");
  }
  ForbidOtherLossesKeys(table, LossTypeOf(model));
}

}  // namespace cofit
