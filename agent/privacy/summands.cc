#include "agent/privacy/summands.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <utility>

#include "absl/strings/str_join.h"

namespace cofit {
namespace {

// A term's further factors are not crossed once it has this many cells.
constexpr size_t kMostCells = std::numeric_limits<Summand::Cell>::max();

// The two values of an indicator.
struct Sides {
  bool found = false;
  double one = 1, other = 0;
};

// Sites must agree on which side is which, so one is 1. A computed part is not counted over all
// sites, and may have any two values.
Sides SidesOf(const Design& design, int variable) {
  std::vector<double> seen;
  for (const RowBlock& block : design.blocks) {
    BlockValues room;
    const View values = VariableValues(design, block, variable, room);
    const auto all = AsVector(values).array();
    if (!seen.empty() &&
        ((all - seen.front()).abs().min((all - seen.back()).abs())).maxCoeff() == 0)
      continue;
    for (int i = 0; i < block.rows; ++i) {
      if (std::ranges::count(seen, values[i]) == 0) seen.push_back(values[i]);
      if (seen.size() > 2) return {};
    }
  }
  if (seen.empty()) return {};
  const DesignVariable& about = design.variables[variable];
  if (seen.back() == 1) std::ranges::reverse(seen);
  if (seen[0] != 1 && !(about.role == DesignVariable::Role::kPart && about.computed)) return {};
  return Sides{true, seen[0], seen.size() > 1 ? seen[1] : 0};
}

// They quote no value of the table's but 0 and 1.
std::vector<std::string> SideLabels(const Sides& sides) {
  if (sides.one != 1) return {"one value", "the other"};
  return {sides.other == 0 ? "0" : "not 1", "1"};
}

// Whether it takes few values, which are small whole numbers or recur.
bool IsLikeLevels(const Design& design, int variable) {
  constexpr size_t kMostValues = 12;
  constexpr double kLargestCount = 20;
  std::vector<double> seen;
  int64_t rows = 0;
  for (const RowBlock& block : design.blocks) {
    BlockValues room;
    for (const double value : VariableValues(design, block, variable, room)) {
      if (value == 0) continue;
      ++rows;
      if (std::ranges::count(seen, value) == 0) seen.push_back(value);
      if (seen.size() > kMostValues) return false;
    }
  }
  const auto is_count = [](double x) { return x == std::round(x) && std::abs(x) <= kLargestCount; };
  return rows >= 2 * std::ssize(seen) || std::ranges::all_of(seen, is_count);
}

}  // namespace

Design Outline(const Design& design) {
  return {.terms_from_table = design.terms_from_table,
          .variables = design.variables,
          .crossings = design.crossings};
}

bool IsIndicator(const Design& design, int variable) { return SidesOf(design, variable).found; }

Summand::Summand(const Design& design, std::vector<int> variables)
    : design_(design), variables_(std::move(variables)), rows_(1) {
  for (const int variable : variables_) Cross(variable);
  if (cell_of_row_.empty()) rows_[0] = design.rows;
  for (const Cell cell : cell_of_row_) ++rows_[cell];
  occupied_ = cells() - std::ranges::count(rows_, 0);
  if (occupied_ > 1) return;
  only_cell_ = CellOf(0);
  cell_of_row_ = std::vector<Cell>();
}

// A number may be an indicator at one site and not at another, so it always has two cells.
void Summand::Cross(int variable) {
  Factor factor{variable, design_.variables[variable].labels};
  const bool number = factor.labels.empty();
  const Sides sides = number ? SidesOf(design_, variable) : Sides();
  if (number) factor.labels = sides.found ? SideLabels(sides) : std::vector<std::string>(2);
  const size_t size = factor.labels.size();
  const bool fits = cells() * size <= kMostCells;
  if (number && !(sides.found && fits)) numbers_.push_back(variable);
  if (!fits) return;

  rows_.resize(cells() * size);
  factors_.push_back(std::move(factor));
  for (Cell& cell : cell_of_row_) cell *= size;
  if (number && !sides.found) return;
  cell_of_row_.resize(design_.rows);
  Cell* cell = cell_of_row_.data();
  for (const RowBlock& block : design_.blocks) {
    BlockValues room;
    for (const double value : VariableValues(design_, block, variable, room))
      *cell++ += number ? value == sides.one : static_cast<Cell>(value);
  }
}

bool Summand::Any(bool DesignVariable::*flag) const {
  return std::ranges::any_of(variables_, [&](int v) { return design_.variables[v].*flag; });
}

DesignVariable::Role Summand::role() const {
  return variables_.empty() ? DesignVariable::Role::kPredictor
                            : design_.variables[variables_[0]].role;
}

bool Summand::has_measurements() const {
  const auto measured = [&](int variable) { return !IsLikeLevels(design_, variable); };
  if (!has_measurements_) has_measurements_ = std::ranges::any_of(numbers_, measured);
  return *has_measurements_;
}

bool Summand::may_have_values() const {
  return Any(&DesignVariable::composed) || std::ranges::any_of(variables_, [&](int v) {
           return design_.variables[v].labels.empty();
         });
}

View Summand::Values(const RowBlock& block, BlockValues& room) const {
  if (numbers_.size() == 1) return VariableValues(design_, block, numbers_[0], room);
  const Slice product = Slice(room).first(block.rows);
  std::ranges::fill(product, 1);
  for (const int variable : numbers_) {
    BlockValues other;
    AsVector(product).array() *= AsVector(VariableValues(design_, block, variable, other)).array();
  }
  return product;
}

std::string Summand::Name(size_t cell, bool values) const {
  std::vector<std::string> parts;
  for (auto factor = factors_.rbegin(); factor != factors_.rend(); ++factor) {
    const std::string& label = factor->labels[cell % factor->labels.size()];
    cell /= factor->labels.size();
    if (label.empty()) continue;
    parts.insert(parts.begin(),
                 fmt::format("{}[{}]", design_.variables[factor->variable].name, label));
  }
  for (size_t k = 0; values && k < numbers_.size(); ++k)
    parts.push_back(design_.variables[numbers_[k]].name);
  return absl::StrJoin(parts, ":");
}

// With "." in the formula, sites may differ in the order of their variables, but not in the names.
std::vector<Summand> SummandsOf(const Design& design) {
  const auto key = [&](int v) { return TermKey(design.variables[v].name); };
  std::map<std::vector<std::string>, std::vector<int>> terms = {{}};
  for (std::vector<int> crossing : design.crossings) {
    std::ranges::stable_sort(crossing, {}, key);
    std::vector<std::string> names;
    for (const int v : crossing)
      names.push_back(design.terms_from_table ? key(v) : design.variables[v].name);
    terms[names] = std::move(crossing);
  }
  std::vector<Summand> summands;
  for (const auto& [names, crossing] : terms) summands.emplace_back(design, crossing);
  for (int v = 0; v < design.variables.size(); ++v) {
    if (design.variables[v].role != DesignVariable::Role::kPredictor)
      summands.emplace_back(design, std::vector{v});
  }
  return summands;
}

}  // namespace cofit
