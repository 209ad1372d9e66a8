#include <set>

#include "absl/strings/ascii.h"
#include "agent/study/model_reader.h"
#include "common/names.h"

namespace cofit {
namespace {

constexpr size_t kMostAnalyses = 200, kMostTimes = 200;

// The key that makes an analysis one of each kind.
constexpr std::pair<const char*, AnalysisKind> kKindKeys[] = {
    {"formula", AnalysisKind::kModel},
    {"describe", AnalysisKind::kDescribe},
    {"compare", AnalysisKind::kCompare},
    {"curves", AnalysisKind::kCurves},
    {"validate", AnalysisKind::kValidate}};

// The report's files are named after it, with a dot before what each shows.
absl::Status CheckAnalysisName(const std::string& name) {
  if (name.find('.') == std::string::npos) return CheckName(name);
  return BadInput("{} has a dot, which an analysis's name cannot. Use a dash in its place.",
                  Quoted(name));
}

void ReadCurves(TomlTable& table, AnalysisSettings& analysis) {
  table.Read("curves", analysis.model.formula);
  ReadRows(table, analysis.model);
  table.Read("times", analysis.times);
  const std::vector<double>& times = analysis.times;
  if (times.empty() || times.size() > kMostTimes ||
      std::ranges::adjacent_find(times, std::greater_equal()) != times.end()) {
    table.Fail(
        "times",
        fmt::format("curves need 1 to {} `times` that rise, such as times = [365, 730, 1095].",
                    kMostTimes));
  }
  table.Read("censor_in_groups", analysis.censor_in_groups, kCount);
}

void ReadKeys(TomlTable& table, AnalysisSettings& analysis) {
  switch (analysis.kind) {
    case AnalysisKind::kModel:
      ReadModel(table, analysis.model);
      table.Forbid({"variables"}, "in an analysis. A general problem is a study of its own");
      return;
    case AnalysisKind::kDescribe:
      if (table.ReadDistinct("describe", analysis.columns) && analysis.columns.empty())
        table.Fail("describe", "the list is empty. Name the columns to describe.");
      ReadColumnName(table, "by", analysis.by);
      return ReadRows(table, analysis.model);
    case AnalysisKind::kCompare:
      if (table.ReadDistinct("compare", analysis.models) && analysis.models.size() != 2)
        table.Fail("compare",
                   R"(a comparison is of two models, as in compare = ["crude", "adjusted"].)");
      return;
    case AnalysisKind::kCurves:
      return ReadCurves(table, analysis);
    case AnalysisKind::kValidate:
      table.Read("validate", analysis.models.emplace_back());
      return ReadFolds(table, analysis.folds);
  }
}

}  // namespace

std::vector<AnalysisSettings> ReadAnalyses(const std::vector<TomlTable*>& tables) {
  std::vector<AnalysisSettings> analyses;
  std::set<std::string> names;
  std::vector<std::string> models;
  for (TomlTable* table : tables) {
    AnalysisSettings& analysis = analyses.emplace_back(AnalysisSettings{.where = table->Where()});
    if (!table->ReadChecked("name", analysis.name, CheckAnalysisName)) {
      table->Fail("name", "this analysis has no name. Add name = \"...\".");
    } else if (!names.insert(absl::AsciiStrToLower(analysis.name)).second) {
      table->Fail("name", "two analyses are called " + Quoted(analysis.name) + ". Rename one.");
    }
    if (analyses.size() == kMostAnalyses + 1)
      table->Fail("name", fmt::format("a study can have at most {} analyses.", kMostAnalyses));
    int kinds = 0;
    for (const auto& [key, kind] : kKindKeys) {
      table->Know(key);
      if (!table->Has(key)) continue;
      analysis.kind = kind;
      ReadKeys(*table, analysis);
      ++kinds;
    }
    if (kinds != 1)
      table->Fail(
          "name",
          "an analysis has just one of `formula`, `describe`, `compare`, `curves` and `validate`.");
    if (analysis.kind == AnalysisKind::kModel) models.push_back(analysis.name);
  }
  for (size_t k = 0; k < analyses.size(); ++k) {
    for (const std::string& name : analyses[k].models) {
      if (std::ranges::count(models, name) > 0) continue;
      tables[k]->Fail(analyses[k].kind == AnalysisKind::kCompare ? "compare" : "validate",
                      fmt::format("no model is called {}.{} The models are: {}.", Quoted(name),
                                  DidYouMean(name, models), ListOf(models)));
    }
  }
  return analyses;
}

}  // namespace cofit
