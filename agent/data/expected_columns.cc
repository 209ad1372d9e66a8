#include "agent/data/expected_columns.h"

namespace cofit {
namespace {

void AddNames(const FormulaNode& node, std::vector<std::string>& names) {
  if (node.kind == FormulaNode::Kind::kName) names.push_back(node.text);
  for (const FormulaNode& operand : node.operands) AddNames(operand, names);
}

}  // namespace

std::vector<std::string> ExpectedColumns(const Formula& formula, const ModelSettings& model) {
  std::vector<std::string> names;
  AddNames(formula.response, names);
  AddNames(formula.predictors, names);
  if (!model.weights.empty()) names.push_back(model.weights);
  for (const auto& [name, labels] : model.levels) names.push_back(name);
  return names;
}

}  // namespace cofit
