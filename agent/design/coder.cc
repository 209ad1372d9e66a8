#include "agent/design/coder.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>
#include <utility>

#include "common/check.h"
#include "common/error.h"

namespace cofit {
namespace {

// Up to this many, plain columns are quicker than codes, since their products are vectorised.
constexpr size_t kMostPlainTermsOfAFactor = 4;

// Makes any sum of steps negative.
constexpr int kNoTerm = -static_cast<int>(2 * kMaxTerms);

static_assert(kMaxTerms + 1 < std::numeric_limits<TermLayout::Code>::max());

// The first row whose value is not finite, or the number of rows.
int FirstNotFinite(View values) {
  const auto found = std::ranges::find_if(values, [](double x) { return !std::isfinite(x); });
  return static_cast<int>(found - values.begin());
}

absl::StatusOr<std::vector<double>> FiniteValues(const Variable& variable,
                                                 const InputBlock& block) {
  std::vector<double> values = variable.Evaluate(block.values, block.rows());
  if (!variable.computation.column.empty()) return values;
  const int row = FirstNotFinite(values);
  if (row < block.rows()) return CheckFinite(variable, values[row], block, row);
  return values;
}

absl::Status TooLarge(std::string_view name, const InputBlock& block, int row) {
  return BadInput("{}:{}: {} is too large to be a number. Correct the row, or use larger units.",
                  block.path, block.lines[row], name);
}

}  // namespace

TermCoder::TermCoder(Predictors predictors, Storage storage) : predictors_(std::move(predictors)) {
  const std::vector<CodedColumn>& columns = predictors_.columns;
  COFIT_CHECK(columns.size() <= kMaxTerms + 1);
  layout_.places.resize(columns.size());

  // Terms that multiply the same variables differ only in their levels.
  std::map<std::vector<std::pair<int, bool>>, std::vector<int>> alike;
  for (int j = 0; j < columns.size() && storage == Storage::kCodes; ++j) {
    std::vector<std::pair<int, bool>> variables;
    for (const auto& [variable, level] : columns[j].parts)
      variables.emplace_back(variable, level.has_value());
    alike[variables].push_back(j);
  }
  // In the order of the terms, which does not depend on that of the table's columns.
  std::set<std::vector<int>> groups;
  for (const auto& [variables, terms] : alike) {
    if (terms.size() > kMostPlainTermsOfAFactor) groups.insert(terms);
  }
  for (const std::vector<int>& terms : groups) AddGroup(terms);
  for (int j = 0; j < columns.size(); ++j) {
    if (layout_.places[j].group != TermLayout::kNone) continue;
    layout_.places[j].column = static_cast<int>(layout_.plain.size());
    layout_.plain.push_back(j);
  }
}

// Leaves the terms plain unless each combination of their levels is one of them.
void TermCoder::AddGroup(const std::vector<int>& terms) {
  const auto parts = [&](int term) { return std::span(predictors_.columns[term].parts); };
  Group group;
  std::vector<size_t> cells(terms.size());
  size_t size = 1;
  for (size_t k = 0; k < parts(terms[0]).size(); ++k) {
    const auto [variable, level] = parts(terms[0])[k];
    if (!level) {
      group.numbers.push_back(variable);
      continue;
    }
    std::vector<int> steps(predictors_.variables[variable].labels.size(), kNoTerm);
    size_t levels = 0;
    for (size_t t = 0; t < terms.size(); ++t) {
      int& step = steps[*parts(terms[t])[k].level];
      if (step == kNoTerm) step = static_cast<int>(size * levels++);
      cells[t] += step;
    }
    if ((size *= levels) > terms.size()) return;
    group.factors.push_back({variable, std::move(steps)});
  }
  if (std::set(cells.begin(), cells.end()).size() != terms.size()) return;

  group.codes.resize(size);
  for (size_t t = 0; t < terms.size(); ++t) {
    group.codes[cells[t]] = terms[t];
    layout_.places[terms[t]].group = layout_.groups();
  }
  const int with_numbers =
      layout_.groups() - std::ranges::count(layout_.multipliers, TermLayout::kNone);
  layout_.multipliers.push_back(group.numbers.empty() ? TermLayout::kNone : with_numbers);
  groups_.push_back(std::move(group));
}

absl::StatusOr<TermCoder::Variables> TermCoder::Code(const InputBlock& input,
                                                     RowBlock& block) const {
  block.rows = input.rows();
  Variables variables;
  variables.reserve(predictors_.variables.size());
  for (const Variable& variable : predictors_.variables) {
    ASSIGN_OR_RETURN(variables.emplace_back(), FiniteValues(variable, input));
  }
  RETURN_IF_ERROR(CodeTerms(variables, input, block));
  for (const Variable& offset : predictors_.offsets) {
    ASSIGN_OR_RETURN(const std::vector<double> values, FiniteValues(offset, input));
    block.offset.resize(block.rows);
    AsVector(block.offset) += AsVector(values);
    if (const int row = FirstNotFinite(block.offset); row < block.rows)
      return TooLarge("the sum of the offsets", input, row);
  }
  return variables;
}

absl::Status TermCoder::CodeTerms(const Variables& variables, const InputBlock& input,
                                  RowBlock& block) const {
  block.codes.clear();
  block.multipliers.clear();
  RETURN_IF_ERROR(CodePlain(variables, input, block));
  block.codes.reserve(groups_.size() * block.rows);
  for (const Group& group : groups_) RETURN_IF_ERROR(CodeGroup(group, variables, input, block));
  block.multipliers.shrink_to_fit();
  return absl::OkStatus();
}

// Checkpoints hold a digest of these numbers, in which the sign of a zero counts.
absl::Status TermCoder::CodePlain(const Variables& variables, const InputBlock& input,
                                  RowBlock& block) const {
  const size_t rows = block.rows;
  block.x.clear();
  block.x.reserve(layout_.plain.size() * rows);
  for (const int term : layout_.plain) {
    const CodedColumn& column = predictors_.columns[term];
    if (column.parts.size() == 1 && !column.parts[0].level) {
      const double* values = variables[column.parts[0].variable].data();
      block.x.insert(block.x.end(), values, values + rows);
      continue;
    }
    double* out = &*block.x.insert(block.x.end(), rows, 1.0);
    for (const CodedColumn::Part& part : column.parts) {
      const double* values = variables[part.variable].data();
      if (part.level) {
        const double level = *part.level;
        for (size_t i = 0; i < rows; ++i) out[i] = values[i] == level ? out[i] : 0;
      } else {
        for (size_t i = 0; i < rows; ++i) out[i] *= values[i];
      }
    }
    const int row = column.parts.size() > 1 ? FirstNotFinite({out, rows}) : block.rows;
    if (row < block.rows) return TooLarge(column.name, input, row);
  }
  return absl::OkStatus();
}

absl::Status TermCoder::CodeGroup(const Group& group, const Variables& variables,
                                  const InputBlock& input, RowBlock& block) const {
  for (int i = 0; i < block.rows; ++i) {
    int64_t cell = 0;
    for (const auto& [variable, steps] : group.factors)
      cell += steps[static_cast<int>(variables[variable][i])];
    block.codes.push_back(cell < 0 ? layout_.none() : group.codes[cell]);
    if (group.numbers.empty()) continue;
    double value = cell < 0 ? 0 : 1;
    for (const int variable : group.numbers) value *= variables[variable][i];
    if (!std::isfinite(value))
      return TooLarge(predictors_.columns[block.codes.back()].name, input, i);
    block.multipliers.push_back(value);
  }
  return absl::OkStatus();
}

}  // namespace cofit
