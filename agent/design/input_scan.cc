#include "agent/design/input_scan.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/table/source/spelling.h"
#include "agent/table/text/readings.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {

ColumnSpec SpecOf(const Input& input, const Levels& levels) {
  ColumnSpec spec{.name = input.column, .sought = input.sought};
  if (input.reading == Input::Reading::kNumber) return spec;
  if (input.reading == Input::Reading::kDate)
    return {.name = input.column, .type = ColumnSpec::Type::kDate};
  if (const auto labels = levels.find(input.column); labels != levels.end()) {
    spec.type = ColumnSpec::Type::kCategory;
    spec.labels = labels->second;
  }
  if (input.reading == Input::Reading::kKey) spec.type = ColumnSpec::Type::kKey;
  return spec;
}

void InputBlock::Clear() {
  lines.clear();
  for (auto& [name, column] : values) column.clear();
}

bool HasSiteColumn(const ColumnSource& source) {
  return std::ranges::count(source.names().all(), kSiteColumn, Folded) > 0;
}

InputScan::InputScan(ColumnSource& source, RowRules rules, const Levels& levels, std::string member)
    : scan_(source, rules),
      levels_(levels),
      member_(HasSiteColumn(source) ? "" : std::move(member)) {}

absl::StatusOr<int> InputScan::SelectInput(const Input& input, ColumnNeed need) {
  const ColumnSpec spec = SpecOf(input, levels_);
  if (input.column != kSiteColumn || member_.empty()) {
    ASSIGN_OR_RETURN(const int slot, scan_.Select(spec, need));
    if (slots_.emplace(input.Id(), slot).second && std::ranges::count(columns_, input.column) == 0)
      columns_.push_back(input.column);
    return slot;
  }
  const auto level = std::ranges::find(spec.labels, member_);
  if (level != spec.labels.end() && spec.type == ColumnSpec::Type::kCategory) {
    constants_[input.Id()] = static_cast<double>(level - spec.labels.begin());
  } else if (spec.type == ColumnSpec::Type::kKey ||
             (spec.type == ColumnSpec::Type::kNumber && IsNumberLabel(member_))) {
    constants_[input.Id()] = KeyOf(member_);
  } else {
    return BadInput(
        "{}: `site` is the member's name, but {} is not one of its levels ({}). Correct the name, "
        "or `levels.site` in the study.",
        scan_.path(), Quoted(member_), ListOf(spec.labels));
  }
  return -1;
}

absl::Status InputScan::Select(const Variable& variable) {
  for (const Input& input : variable.inputs)
    RETURN_IF_ERROR(SelectInput(input, {.required = !variable.sees_missing}).status());
  if (variable.may_be_missing)
    scan_.AddFilter(kMissingReason + variable.name,
                    Test(variable, [](double x) { return !IsMissing(x); }));
  return absl::OkStatus();
}

absl::Status InputScan::SelectSubset(const Variable& condition) {
  for (const Input& input : condition.inputs)
    RETURN_IF_ERROR(SelectInput(input, {.required = false, .everywhere = true}).status());
  scan_.AddSubset(Test(condition, [](double x) { return x != 0 && !std::isnan(x); }));
  return absl::OkStatus();
}

absl::Status InputScan::SelectRange(const Variable& variable, std::array<double, 2> ends) {
  for (const Input& input : variable.inputs)
    RETURN_IF_ERROR(SelectInput(input, {.required = false, .everywhere = true}).status());
  const auto fault = [this, variable, ends](const Batch& batch, size_t row) {
    InputBlock block;
    Append(batch, row, row + 1, block);
    return BadInput(
        "{}:{}: {} is {}, outside the study's range of {} to {}. Correct the cell or its units, or "
        "list "
        "it under `missing` in a site file.",
        scan_.path(), batch.lines[row], Quoted(variable.name),
        ShownCell(fmt::format("{}", variable.Evaluate(block.values, 1)[0])), ends[0], ends[1]);
  };
  scan_.AddCheck(Test(variable, [ends](double x) { return !(x < ends[0] || x > ends[1]); }), fault);
  return absl::OkStatus();
}

void InputScan::DropZeros(const Variable& variable, std::string reason) {
  scan_.AddFilter(std::move(reason), Test(variable, [](double x) { return x != 0; }));
}

RowTest InputScan::Test(const Variable& variable, std::function<bool(double)> passes) const {
  return [this, variable, passes](const Batch& batch) {
    ColumnValues columns;
    for (const Input& input : variable.inputs) {
      const std::string id = input.Id();
      std::vector<double>& values = columns[id];
      if (const auto constant = constants_.find(id); constant != constants_.end()) {
        values.assign(batch.rows(), constant->second);
        continue;
      }
      const Column& column = batch.columns[slots_.at(id)];
      values = column.values;
      for (size_t row = 0; variable.may_be_missing && row < values.size(); ++row) {
        if (column.Missing(row)) values[row] = kMissing;
      }
    }
    const std::vector<double> values = variable.Evaluate(columns, static_cast<int>(batch.rows()));
    std::vector<bool> passed;
    for (size_t row = 0; row < values.size(); ++row) {
      if (passes(values[row])) continue;
      passed.resize(values.size(), true);
      passed[row] = false;
    }
    return passed;
  };
}

void InputScan::Append(const Batch& batch, size_t from, size_t to, InputBlock& block) const {
  block.lines.insert(block.lines.end(), batch.lines.data() + from, batch.lines.data() + to);
  for (const auto& [id, slot] : slots_) {
    const double* read = batch.columns[slot].values.data();
    std::vector<double>& column = block.values[id];
    column.insert(column.end(), read + from, read + to);
  }
  for (const auto& [id, constant] : constants_) block.values[id].resize(block.rows(), constant);
}

absl::Status CheckFinite(const Variable& variable, double value, const InputBlock& block, int row) {
  if (std::isfinite(value)) return absl::OkStatus();
  std::vector<std::string> inputs;
  for (const Input& input : variable.inputs) {
    if (input.reading == Input::Reading::kKey) continue;
    inputs.push_back(fmt::format("{} = {}", Quoted(input.column),
                                 ShownCell(fmt::format("{}", block.values.at(input.Id())[row]))));
  }
  const char* remedy =
      "Correct the row, or change the term: log needs a value above zero (or "
      "write log(x + 1)), sqrt one that is not negative, and a divisor must not be zero";
  if (variable.name.starts_with("offset(")) {
    remedy =
        "A row with no exposure tells nothing of a rate. Correct it, or leave such rows out with a "
        "`subset`, as in subset = \"years > 0\"";
  } else if (variable.type == Variable::Type::kCategory) {
    remedy =
        "Correct the row, or leave it out with a `subset`. If the value is sound, add it to the "
        "`levels`";
  }
  return BadInput("{}:{}: {} is {}{}{}. {}.", block.path, block.lines[row], variable.name,
                  std::isnan(value) ? "undefined" : "infinite", inputs.empty() ? "" : " for ",
                  ListOf(inputs), remedy);
}

}  // namespace cofit
