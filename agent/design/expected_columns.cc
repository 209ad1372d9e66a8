#include "agent/design/expected_columns.h"

namespace cofit {

std::vector<std::string> ExpectedColumns(const Formula& formula, const ModelSettings& model) {
  std::vector<std::string> names;
  CollectNames(formula.response, names);
  CollectNames(formula.predictors, names);
  if (!model.weights.empty()) names.push_back(model.weights);
  for (const auto& [name, labels] : model.levels) names.push_back(name);
  return names;
}

}  // namespace cofit
