#include "agent/design/row_values.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "agent/family/losses.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

using Field = RowValue::Field;

std::string_view WeightFault(double weight) {
  return weight < 0 ? "but a weight cannot be negative. Use 0 to leave a row out" : "";
}

std::string_view FrequencyFault(double count) {
  if (count >= 0 && count == std::floor(count)) return "";
  return "but a frequency is a whole number of rows, 0 or more. Correct the row, or give the "
         "column as `weights`";
}

std::string_view FoldFault(double fold) {
  static_assert(kMostFolds == 50);
  return fold >= 1 && fold <= kMostFolds && fold == std::floor(fold)
             ? ""
             : "but folds are numbered from 1 to at most 50. Number them so";
}

absl::Status AddStrata(const ModelSettings& model, const ParsedModel& parsed,
                       std::vector<RowValue>& values) {
  const ModelTerms& terms = parsed.terms;
  if (LossTypeOf(model).form != Form::kCox) {
    if (terms.strata.empty()) return absl::OkStatus();
    return FormulaError(terms.source, terms.strata[0],
                        "strata() gives each group a baseline hazard of its own, which only Cox's "
                        "model has. Use the group as a categorical term, or change the loss");
  }
  bool by_site = false;
  for (const FormulaNode& call : terms.strata) {
    for (const FormulaNode& node : call.operands) {
      if (node.argument == "na.group" || node.argument == "shortlabel" || node.argument == "sep")
        return FormulaError(terms.source, node,
                            "strata() takes only columns here. Remove this argument");
      const bool is_site = node.kind == FormulaNode::Kind::kName && node.text == kSiteColumn;
      by_site |= is_site;
      if (is_site && parsed.site_is_member) continue;
      ASSIGN_OR_RETURN(Variable key, CompileKey(terms.source, node, parsed.scope));
      values.push_back({Field::kStratum, std::move(key)});
    }
  }
  if (!by_site) {
    return BadInput(
        "{}: a Cox formula must have strata(site). Risk sets never span sites, because pooled ones "
        "would expose rows. Add + strata(site), which gives each site its own baseline hazard.",
        terms.source.where);
  }
  if (!terms.terms.empty()) return absl::OkStatus();
  return BadInput(
      "{}: the formula leaves nothing to fit, since Cox's model has no intercept. Add a term.",
      terms.source.where);
}

// One value's key is its bits, so two differ for certain. Further values are hashed in.
void MixKeys(const std::vector<double>& values, std::vector<uint64_t>& keys) {
  keys.resize(values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    uint64_t key = keys[i];
    for (int round = 0; round < 2; ++round) key = (key ^ key >> 32) * 0x9E3779B97F4A7C15;
    keys[i] = (key ^ key >> 32) + std::bit_cast<uint64_t>(values[i] + 0.0);
  }
}

void MultiplyWeights(const std::vector<double>& values, RowBlock& block) {
  block.weight.resize(values.size(), 1);
  AsVector(block.weight).array() *= AsVector(values).array();
}

void StoreField(Field field, std::vector<double> values, RowBlock& block) {
  switch (field) {
    case Field::kNone:
      break;
    case Field::kResponse:
    case Field::kEvent:
      block.y = std::move(values);
      break;
    case Field::kTime:
      block.time = std::move(values);
      break;
    case Field::kStart:
      block.start = std::move(values);
      break;
    case Field::kTrials:
      MultiplyWeights(block.trials = std::move(values), block);
      break;
    case Field::kFrequency:
      MultiplyWeights(block.frequency = std::move(values), block);
      break;
    case Field::kWeight:
      MultiplyWeights(values, block);
      break;
    case Field::kFold:
      for (const double fold : values) block.fold.push_back(static_cast<uint8_t>(fold - 1));
      break;
    case Field::kCluster:
      MixKeys(values, block.cluster);
      break;
    case Field::kStratum:
      MixKeys(values, block.stratum);
      break;
  }
}

}  // namespace

absl::Status RowValue::Check(double value, const InputBlock& block, int row) const {
  if (!std::isfinite(value)) return CheckFinite(variable, value, block, row);
  const std::string_view why = fault ? fault(value) : "";
  if (why.empty()) return absl::OkStatus();
  const std::string& column = variable.computation.column;
  return BadInput("{}:{}: {} {} is {}, {}.", block.path, block.lines[row], what,
                  column.empty() ? variable.name : Quoted(column),
                  ShownCell(fmt::format("{}", value)), why);
}

absl::StatusOr<std::vector<RowValue>> CompileGrouping(const ModelSettings& model,
                                                      const ParsedModel& parsed) {
  std::vector<RowValue> values;
  RETURN_IF_ERROR(AddStrata(model, parsed, values));
  const std::pair<std::string, RowValue> named[] = {
      {model.weights, {Field::kWeight, {}, "the weight", WeightFault, "zero weight"}},
      {model.frequencies,
       {Field::kFrequency, {}, "the frequency", FrequencyFault, "zero frequency"}},
      {model.cross_validation ? model.cross_validation->fold_column : "",
       {Field::kFold, {}, "the fold", FoldFault}},
      {model.cluster, {Field::kCluster}}};
  const Located& source = parsed.terms.source;
  for (const auto& [name, rules] : named) {
    if (name.empty()) continue;
    RowValue& value = values.emplace_back(rules);
    ASSIGN_OR_RETURN(const FormulaNode node, parsed.Column(name));
    ASSIGN_OR_RETURN(value.variable, value.field == Field::kCluster
                                         ? CompileKey(source, node, parsed.scope)
                                         : CompileVariable(source, node, parsed.scope));
    if (value.variable.type != Variable::Type::kCategory) continue;
    return BadInput("{}: {} {} has levels, but must be numbers. Remove the levels.", source.where,
                    value.what, Quoted(name));
  }
  return values;
}

absl::Status SelectRowValue(const RowValue& value, InputScan& scan) {
  RETURN_IF_ERROR(scan.Select(value.variable));
  if (!value.zero_reason.empty()) scan.DropZeros(value.variable, value.zero_reason);
  return absl::OkStatus();
}

absl::Status FillRowValues(const std::vector<RowValue>& values, const InputBlock& input,
                           RowBlock& block) {
  for (const RowValue& value : values) {
    std::vector<double> column = value.variable.Evaluate(input.values, input.rows());
    for (int i = 0; i < input.rows(); ++i) {
      if (!std::isfinite(column[i]) || (value.fault && !value.fault(column[i]).empty()))
        return value.Check(column[i], input, i);
    }
    StoreField(value.field, std::move(column), block);
  }
  for (size_t i = 0; i < block.weight.size(); ++i) {
    if (std::isfinite(block.weight[i]) && block.weight[i] > 0) continue;
    return BadInput(
        "{}:{}: the weight times the count is too large or small to be a number. Rescale the "
        "weights.",
        input.path, input.lines[i]);
  }
  return absl::OkStatus();
}

}  // namespace cofit
