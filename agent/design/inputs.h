// A study's model as it applies to one table.
#ifndef COFIT_AGENT_DESIGN_INPUTS_H_
#define COFIT_AGENT_DESIGN_INPUTS_H_

#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/coding.h"
#include "agent/table/source/column_source.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// A model's formula and subsets, with the derived columns written out.
struct ParsedModel {
  // A column that the study names outside the formula, such as the weights.
  absl::StatusOr<FormulaNode> Column(const std::string& name) const;

  Scope scope;
  ModelTerms terms;
  std::vector<FormulaNode> subsets;
  std::vector<FormulaNode> others;   // The weights, frequencies, cluster and folds that it has.
  std::vector<FormulaNode> limited;  // Those that have a range, in the order of the ranges.
  bool site_is_member = false;       // `site` is neither a column of the table nor derived.
};

// "." stands for `columns`, less those that have another use. `has_site` tells whether the table
// has a column `site`.
absl::StatusOr<ParsedModel> ParseModel(const ModelSettings& model,
                                       std::vector<std::string> columns = {},
                                       bool has_site = false);

// The table's columns that the model uses, as far as the study alone tells: those that "." stands
// for are missing, and so is `site`.
std::vector<std::string> NamedColumns(const ModelSettings& model);

// A site's table, and the model with "." standing for its columns.
struct ModelTable {
  std::unique_ptr<ColumnSource> source;
  ParsedModel model;
};

// Adds the names that a table's header is to be known by.
absl::Status AddExpectedColumns(const ModelSettings& model, std::vector<std::string>& expected);
absl::StatusOr<ModelTable> ModelOn(const ModelSettings& model,
                                   std::unique_ptr<ColumnSource> source);
absl::StatusOr<ModelTable> OpenModelTable(const ModelSettings& model, const TableSettings& table);

absl::StatusOr<Variable> CompileSubset(const ParsedModel& model, const FormulaNode& subset);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_INPUTS_H_
