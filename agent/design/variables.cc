#include "agent/design/variables.h"

#include <algorithm>
#include <cmath>

namespace cofit {
namespace {

using Role = DesignVariable::Role;
using Store = DesignVariable::Store;

bool ShareAColumn(const Variable& a, const Variable& b) {
  return std::ranges::find_first_of(a.columns, b.columns) != a.columns.end();
}

bool IsComposed(const Variable& variable) {
  return variable.columns.size() > 1 || !variable.parts.empty() ||
         (variable.piecewise && variable.labels.empty());
}

bool ChoosesRows(const Variable& variable) {
  const auto computed = [](const Variable& part) { return part.computation.column.empty(); };
  return variable.type == Variable::Type::kCondition || variable.piecewise ||
         std::ranges::any_of(variable.parts, computed);
}

bool IsEntangled(const Variable& variable, const std::vector<const Variable*>& all) {
  if (IsComposed(variable) && ChoosesRows(variable)) return true;
  const auto can_cancel = [](const Variable& one) { return ChoosesRows(one) || IsComposed(one); };
  return std::ranges::any_of(all, [&](const Variable* other) {
    return other != &variable && (can_cancel(variable) || can_cancel(*other)) &&
           ShareAColumn(variable, *other);
  });
}

void NoteTerms(const Predictors& predictors, Design& design) {
  for (int j = 0; j < predictors.columns.size(); ++j) {
    const std::vector<CodedColumn::Part>& parts = predictors.columns[j].parts;
    std::vector<int>& crossing = design.crossings.emplace_back();
    for (const CodedColumn::Part& part : parts) crossing.push_back(part.variable);
    if (parts.size() != 1 || parts[0].level) continue;
    design.variables[parts[0].variable].store = Store::kTerm;
    design.variables[parts[0].variable].column = design.layout.places[j].column;
  }
}

}  // namespace

VariableKeeper::VariableKeeper(const Predictors& predictors, const std::vector<RowValue>& values,
                               Design& design) {
  std::vector<const Variable*> all;
  const auto add = [&](const Variable& variable, Role role, int whole = -1) {
    all.push_back(&variable);
    design.variables.push_back(
        {.name = variable.name,
         .labels = role == Role::kPart ? std::vector<std::string>() : variable.labels,
         .role = role,
         .whole = whole,
         .computed = variable.computation.column.empty(),
         .composed = IsComposed(variable),
         .entangled = whole >= 0 && design.variables[whole].entangled});
  };
  for (const Variable& variable : predictors.variables) add(variable, Role::kPredictor);
  using Field = RowValue::Field;
  for (const auto& [field, variable, what, fault, zero_reason] : values) {
    if (field != Field::kResponse && field != Field::kEvent && field != Field::kTime &&
        field != Field::kStart)
      continue;
    add(variable, Role::kResponse);
    if (field == Field::kResponse) design.variables.back().store = Store::kResponse;
    if (field != Field::kEvent) continue;
    design.event_variable = static_cast<int>(all.size()) - 1;
    design.variables.back().labels = {"censored", "event"};
    design.variables.back().computed &= !variable.columns.empty();
  }
  for (const Variable& offset : predictors.offsets) add(offset, Role::kOffset);
  // Like an offset, a derived weight could make one row count differently, as 1 + (id == 7) does.
  // So could any weight beside the sums for poly() and scale(), which are not weighted.
  const bool unweighted_sums =
      std::ranges::any_of(all, [](const Variable* one) { return one->pooled.has_value(); });
  for (const RowValue& value : values) {
    const bool derived = value.variable.computation.column.empty();
    if ((value.field == Field::kWeight && (derived || unweighted_sums)) ||
        (value.field == Field::kTrials && unweighted_sums) ||
        (value.field == Field::kFrequency && derived))
      add(value.variable, Role::kOffset);
  }
  const int wholes = static_cast<int>(all.size());
  for (int v = 0; v < wholes; ++v) design.variables[v].entangled = IsEntangled(*all[v], all);
  for (int v = 0; v < wholes; ++v) {
    for (const Variable& part : all[v]->parts) add(part, Role::kPart, v);
  }
  NoteTerms(predictors, design);

  int numbers = 0, labels = 0;
  for (int v = 0; v < all.size(); ++v) {
    DesignVariable& variable = design.variables[v];
    if (variable.store != Store::kNumbers) continue;
    const bool as_labels = !variable.labels.empty();
    if (as_labels) variable.store = Store::kLabels;
    variable.column = as_labels ? labels++ : numbers++;
    kept_.push_back({*all[v], variable.role == Role::kPredictor ? v : -1, as_labels});
  }
}

void VariableKeeper::Keep(const InputBlock& input, const TermCoder::Variables& values,
                          RowBlock& block) const {
  const size_t labelled = std::ranges::count(kept_, true, &Kept::as_labels);
  block.labels.reserve(labelled * block.rows);
  block.numbers.reserve((kept_.size() - labelled) * block.rows);
  for (const auto& [variable, predictor, as_labels] : kept_) {
    std::vector<double> computed;
    if (predictor < 0) computed = variable.Evaluate(input.values, block.rows);
    // A finite whole may have a part that is not, such as log(0)^(x - x).
    std::ranges::replace_if(
        computed, [](double value) { return !std::isfinite(value); }, 0);
    const std::vector<double>& own = predictor < 0 ? computed : values[predictor];
    if (as_labels) {
      block.labels.insert(block.labels.end(), own.begin(), own.end());
    } else {
      block.numbers.insert(block.numbers.end(), own.begin(), own.end());
    }
  }
}

}  // namespace cofit
