#include "agent/design/cells.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace cofit {
namespace {

// A term's further factors are not crossed once it has this many cells.
constexpr size_t kMostCells = 1 << 16;

}  // namespace

std::set<std::vector<int>> TermsOf(const Predictors& predictors) {
  std::set<std::vector<int>> terms;
  for (const CodedColumn& column : predictors.columns) {
    std::vector<int> term;
    for (const CodedColumn::Part& part : column.parts) term.push_back(part.variable);
    if (!term.empty()) terms.insert(std::move(term));
  }
  return terms;
}

CellCounter CellCounter::ForModel(const Predictors& predictors, const Variable& response) {
  std::vector<Variable> variables = predictors.variables;
  std::set<Cross> crossings = {{.factors = {static_cast<int>(variables.size())}}};
  variables.push_back(response);
  for (const std::vector<int>& term : TermsOf(predictors)) crossings.insert({term});
  return {variables, crossings};
}

CellCounter::CellCounter(std::span<const Variable> variables, const std::set<Cross>& crossings) {
  for (const Variable& variable : variables) factors_.push_back({variable.name, variable.labels});
  for (const auto& [term, carriers] : crossings) {
    Crossing& crossing = crossings_.emplace_back(Crossing{.carriers = carriers});
    size_t cells = 1;
    for (const int factor : term) {
      if (cells > 1 && cells * factors_[factor].size() > kMostCells) continue;
      cells *= factors_[factor].size();
      crossing.factors.push_back(factor);
    }
    crossing.rows.resize(cells);
  }
}

void CellCounter::Factor::Encode(std::span<const double> values) {
  codes.clear();
  if (seen.size() > 2) return;
  codes.resize(values.size());
  if (!labels.empty()) {
    for (size_t i = 0; i < values.size(); ++i) codes[i] = static_cast<int>(values[i]);
    return;
  }
  // Which of two values comes is unpredictable, so only a new one takes a branch.
  double first = seen.empty() ? NAN : seen[0], second = seen.size() < 2 ? NAN : seen[1];
  for (size_t i = 0; i < values.size(); ++i) {
    if (static_cast<int>(values[i] == first) + static_cast<int>(values[i] == second) == 0) {
      seen.push_back(values[i] + 0.0);  // Whichever zero comes first, it is named "0".
      if (seen.size() > 2) return codes.clear();
      (seen.size() == 1 ? first : second) = values[i];
    }
    codes[i] = static_cast<int>(values[i] == second);
  }
}

void CellCounter::Add(std::span<const std::span<const double>> variables) {
  for (size_t k = 0; k < variables.size(); ++k) factors_[k].Encode(variables[k]);
  const size_t rows = variables.front().size();
  rows_ += static_cast<int64_t>(rows);
  std::vector<size_t> cells;
  for (Crossing& crossing : crossings_) {
    const auto continuous = [&](int k) { return factors_[k].codes.empty(); };
    if (std::ranges::all_of(crossing.factors, continuous)) continue;
    cells.assign(rows, 0);
    for (const int k : crossing.factors) {
      const Factor& factor = factors_[k];
      for (size_t& cell : cells) cell *= factor.size();
      for (size_t i = 0; i < factor.codes.size(); ++i) cells[i] += factor.codes[i];
    }
    for (const size_t cell : cells) ++crossing.rows[cell];
  }
}

// Leaves out the numbers that turned out to be no indicators, so cells may share a name.
std::string CellCounter::CellName(const Crossing& crossing, size_t cell) const {
  std::string name;
  for (auto k = crossing.factors.rbegin(); k != crossing.factors.rend(); ++k) {
    const Factor& factor = factors_[*k];
    const size_t code = cell % factor.size();
    cell /= factor.size();
    if (factor.labels.empty() && (factor.seen.size() != 2 || rows_ <= 2)) continue;
    const std::string label =
        factor.labels.empty() ? fmt::format("{}", factor.seen[code]) : factor.labels[code];
    name = fmt::format("{}[{}]{}{}", factor.name, label, name.empty() ? "" : ":", name);
  }
  return name;
}

std::vector<CellCount> CellCounter::Counts() const {
  std::map<std::string, int64_t> all;
  for (const Crossing& crossing : crossings_) {
    const auto continuous = [&](int k) { return factors_[k].seen.size() > 2; };
    if (!crossing.carriers.empty() && std::ranges::none_of(crossing.carriers, continuous)) continue;
    std::map<std::string, int64_t> named;
    for (size_t cell = 0; cell < crossing.rows.size(); ++cell) {
      if (crossing.rows[cell] > 0) named[CellName(crossing, cell)] += crossing.rows[cell];
    }
    all.merge(named);
  }
  std::vector<CellCount> counts;
  for (const auto& [name, rows] : all) {
    if (!name.empty()) counts.push_back({name, rows});
  }
  return counts;
}

}  // namespace cofit
