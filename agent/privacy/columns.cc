#include "agent/privacy/columns.h"

#include <algorithm>
#include <vector>

namespace cofit {

std::string ColumnName(const Design& design, int j) {
  if (j < design.layout.terms()) return design.terms[j];
  const DesignVariable& variable = design.variables[j - design.layout.terms()];
  switch (variable.role) {
    case DesignVariable::Role::kResponse:
      return "the response " + variable.name;
    case DesignVariable::Role::kOffset:
      return (variable.name.starts_with("offset(") ? "the offset " : "the weight ") + variable.name;
    case DesignVariable::Role::kPart:
      return variable.name + " inside " + design.variables[variable.whole].name;
    case DesignVariable::Role::kPredictor:
      break;
  }
  return variable.name;
}

double RoughMedian(const Design& design, int j) {
  std::vector<double> sample;
  BlockValues room;
  for (int64_t i = 0; i < design.rows; i += design.rows / 1000 + 1)
    sample.push_back(
        ColumnValuesOf(design, design.blocks[i / kBlockRows], j, room)[i % kBlockRows]);
  const auto middle = sample.begin() + std::ssize(sample) / 2;
  std::ranges::nth_element(sample, middle);
  return *middle;
}

}  // namespace cofit
