#include "agent/design/gates.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <set>
#include <utility>

namespace cofit {

GateCounter::GateCounter(const Predictors& predictors, const Variable& response) {
  std::vector<Cross> summands;
  ListSummands({&response}, summands);
  for (const Variable& offset : predictors.offsets) ListSummands({&offset}, summands);
  for (const std::vector<int>& places : TermsOf(predictors)) {
    std::vector<const Variable*> term;
    term.reserve(places.size());
    for (const int place : places) term.push_back(&predictors.variables[place]);
    ListSummands(term, summands);
  }
  std::set<Cross> crossings(summands.begin(), summands.end()), comparisons;
  for (const auto& [factors, carriers] : summands) {
    for (const int place : factors) {
      crossings.insert({{place}, carriers});
      if (parts_[place].type == Variable::Type::kCondition) comparisons.insert({{place}, carriers});
    }
  }
  for (auto a = comparisons.begin(); a != comparisons.end(); ++a) {
    for (auto b = std::next(a); b != comparisons.end(); ++b) {
      if (a->factors == b->factors) continue;
      Cross pair{{a->factors[0], b->factors[0]}, a->carriers};
      pair.carriers.insert(pair.carriers.end(), b->carriers.begin(), b->carriers.end());
      crossings.insert(std::move(pair));
    }
  }
  cells_ = CellCounter(parts_, crossings);
}

int GateCounter::PlaceOf(const Variable& part) {
  const auto place = std::ranges::find(parts_, part.name, &Variable::name) - parts_.begin();
  if (place == std::ssize(parts_)) parts_.push_back(part);
  return static_cast<int>(place);
}

void GateCounter::ListSummands(const std::vector<const Variable*>& term,
                               std::vector<Cross>& summands) {
  for (const Variable* variable : term) {
    for (const std::vector<Variable>& parts : variable->summands) {
      Cross cross;
      const auto add = [&](const Variable& part, bool carries) {
        const int place = PlaceOf(part);
        if (std::ranges::count(cross.factors, place) > 0) return;
        // Sure gates go first, since only so many factors are crossed.
        const bool number = part.labels.empty();
        cross.factors.insert(number ? cross.factors.end() : cross.factors.begin(), place);
        if (number && carries) cross.carriers.push_back(place);
      };
      for (const Variable& part : parts) add(part, !part.computation.column.empty());
      for (const Variable* other : term) {
        if (other != variable) add(*other, true);
      }
      if (!cross.carriers.empty()) summands.push_back(std::move(cross));
    }
  }
}

void GateCounter::Add(const ColumnValues& columns, int rows) {
  if (parts_.empty()) return;
  std::vector<std::vector<double>> values;
  values.reserve(parts_.size());
  for (const Variable& part : parts_) {
    // A finite term may have a part that is not, such as log(-1)^0.
    std::ranges::replace_if(
        values.emplace_back(part.Evaluate(columns, rows)), [](double x) { return std::isnan(x); },
        0);
  }
  cells_.Add(std::vector<std::span<const double>>(values.begin(), values.end()));
}

}  // namespace cofit
