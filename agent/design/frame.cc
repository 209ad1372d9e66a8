#include "agent/design/frame.h"

#include <cmath>

#include "common/error.h"
#include "common/text.h"

namespace cofit {

absl::StatusOr<int> Frame::Bind(const std::string& name) {
  if (const auto bound = slots_.find(name); bound != slots_.end()) return bound->second;
  ASSIGN_OR_RETURN(const int column, table_.Find(name));
  std::span<const std::string> labels;
  if (levels_.contains(name)) labels = levels_.at(name);
  inputs_.push_back({name, column, CellReader(labels, settings_.missing, table_.style(column))});
  return slots_[name] = static_cast<int>(inputs_.size()) - 1;
}

absl::StatusOr<const std::string*> Frame::Stage(std::span<const std::string_view> cells,
                                                int64_t line) {
  const std::string* missing = nullptr;
  for (Input& input : inputs_) {
    const std::string_view cell = cells[input.column];
    const CellReader::Outcome outcome = input.reader.Read(cell, input.values[rows_]);
    if (outcome == CellReader::Outcome::kInvalid) {
      return CellError(slots_.at(input.name), cells, line,
                       input.reader.DecimalFault(cell).value_or(WhyInvalid(input.name, cell)));
    }
    input.watch.Add(outcome == CellReader::Outcome::kValue ? input.values[rows_] : 0);
    if (outcome != CellReader::Outcome::kMissing) continue;
    input.values[rows_] = NAN;
    if (missing == nullptr) missing = &input.name;
  }
  last_line_ = line;
  return missing;
}

void Frame::Follow(std::span<const SumWatch> sums, int64_t last_line) {
  for (size_t slot = 0; slot < sums.size(); ++slot) inputs_[slot].watch.Add(sums[slot]);
  last_line_ = last_line;
}

absl::Status Frame::CheckLastRow() const {
  int numeric = 0;
  std::vector<std::string> summed;
  for (const Input& input : inputs_) {
    if (levels_.contains(input.name)) continue;
    ++numeric;
    if (input.watch.LastIsSum()) summed.push_back(Quoted(input.name));
  }
  if (settings_.totals == false || summed.size() < 2 || 2 * summed.size() <= numeric) {
    return absl::OkStatus();
  }
  return BadInput(
      "{}:{}: the last row holds the sums of the others in {}, so it looks like a row of totals. "
      "Delete it or, if it is data, set `totals` to false in a site file.",
      table_.path(), last_line_, ListOf(summed));
}

std::vector<double> Frame::Values(int slot) const {
  return {inputs_[slot].values.begin(), inputs_[slot].values.begin() + rows_};
}

absl::Status Frame::CellError(int slot, std::span<const std::string_view> cells, int64_t line,
                              std::string_view problem) const {
  const Input& input = inputs_[slot];
  return BadInput("{}:{}: column {} has {}, {}.", table_.path(), line, Quoted(input.name),
                  Quoted(cells[input.column]), problem);
}

std::string Frame::WhyInvalid(const std::string& name, std::string_view cell) const {
  constexpr std::string_view kRemedy = "Correct the cell, list it under `missing` in a site file";
  if (const auto labels = levels_.find(name); labels != levels_.end()) {
    return fmt::format("which is not one of its levels ({}).{} {}, or add it to the study's levels",
                       ListOf(labels->second), DidYouMean(cell, labels->second), kRemedy);
  }
  return fmt::format(
      "which is not a finite number. {}, or, if the column holds categories, declare its `levels` "
      "in the study",
      kRemedy);
}

}  // namespace cofit
