#include "agent/privacy/twins.h"

#include <fmt/core.h>

#include <cmath>
#include <random>

#include "agent/privacy/summands.h"

namespace cofit {
namespace {

constexpr Index kBands = 251;
constexpr double kRoundingError = 1e-10;

// A summand, or another of a row's numbers that a likelihood sums, for all rows at once.
struct SummedFactor {
  size_t cells() const { return summand != nullptr ? summand->cells() : 1; }
  size_t CellOf(int64_t row) const { return summand != nullptr ? summand->CellOf(row) : 0; }
  std::string Name(size_t cell) const {
    return summand != nullptr ? summand->Name(cell, /*values=*/true) : name;
  }

  const Summand* summand = nullptr;
  std::string name;
  Vector values;
  bool measured = true;
};

Vector OfAllRows(const Design& design,
                 absl::FunctionRef<View(const RowBlock&, BlockValues&)> of_block) {
  Vector values(design.rows);
  Index row = 0;
  for (const RowBlock& block : design.blocks) {
    BlockValues room;
    values.segment(row, block.rows) = AsVector(of_block(block, room));
    row += block.rows;
  }
  return values;
}

std::vector<SummedFactor> FactorsOf(const Declaration& declaration,
                                    const std::vector<Summand>& summands) {
  const Design& design = *declaration.rows;
  std::vector<SummedFactor> factors;
  for (const Summand& summand : summands) {
    if (summand.is_part()) continue;
    const auto values = [&](const RowBlock& block, BlockValues& room) {
      return summand.Values(block, room);
    };
    factors.push_back({&summand, "", OfAllRows(design, values), summand.has_measurements()});
  }
  // An offset, or a time that is kept as its logarithm, is summed as its exponential too.
  const auto add = [&](const char* name, std::vector<double> RowBlock::*array) {
    constexpr double kLargestLogarithm = 50;
    if ((design.blocks[0].*array).empty()) return;
    const Vector values =
        OfAllRows(design, [&](const RowBlock& block, BlockValues&) { return View(block.*array); });
    factors.push_back({nullptr, name, values});
    if (values.maxCoeff() < kLargestLogarithm)
      factors.push_back({nullptr, name, values.unaryExpr([](double x) { return std::exp(x); })});
  };
  add("the exposure", &RowBlock::offset);
  // Curves only count.
  if (declaration.cells.names.empty()) add("the time", &RowBlock::time);
  return factors;
}

std::string ProductName(const std::string& a, const std::string& b) {
  return a.empty() || b.empty() ? a + b : a + " times " + b;
}

}  // namespace

TwinSearch::TwinSearch(const std::vector<int64_t>& lines, int64_t least)
    : lines_(lines), least_(least), factors_(lines.size()) {
  std::mt19937_64 random(lines.size());
  for (double& factor : factors_) factor = 1 + std::ldexp(static_cast<double>(random()), -64);
}

void TwinSearch::Add(const Declaration& declaration, const std::string& name, size_t rows_key) {
  const Design& design = *declaration.rows;
  std::vector<Index> bands;
  std::vector<double> weights;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i) {
      const Index place = std::ranges::lower_bound(lines_, block.lines[i]) - lines_.begin();
      bands.push_back(place % kBands);
      weights.push_back(factors_[place] * block.Weight(i));
    }
  }
  const std::vector<Summand> summands = SummandsOf(design);
  const std::vector<SummedFactor> factors = FactorsOf(declaration, summands);
  for (auto a = factors.begin(); a != factors.end(); ++a) {
    for (auto b = a; b != factors.end(); ++b) {
      // Only summands have names that stand for the same values in every analysis.
      const bool known = a->summand != nullptr && b->summand != nullptr &&
                         design.blocks[0].weight.empty() && a->cells() * b->cells() <= 4 &&
                         !seen_.emplace(rows_key, ProductName(a->Name(0), b->Name(0))).second;
      if (known || (!a->measured && !b->measured)) continue;
      std::vector<Vector> sums(a->cells() * b->cells());
      for (int64_t row = 0; row < design.rows; ++row) {
        Vector& sum = sums[a->CellOf(row) * b->cells() + b->CellOf(row)];
        if (sum.size() == 0) sum.setZero(kBands);
        sum[bands[row]] += weights[row] * a->values[row] * b->values[row];
      }
      for (size_t cell = 0; cell < sums.size(); ++cell) {
        if (sums[cell].size() == 0 || !sums[cell].allFinite()) continue;
        const std::string product =
            ProductName(a->Name(cell / b->cells()), b->Name(cell % b->cells()));
        sums_.push_back({product + " in " + name, std::move(sums[cell])});
      }
    }
  }
}

// To rule out chance, they must also agree in some bands that are not zero.
bool TwinSearch::AreTwins(const Sum& a, const Sum& b, double ratio) const {
  const double tolerance = kRoundingError * a.bands.cwiseAbs().maxCoeff();
  const auto differs = (a.bands - ratio * b.bands).array().abs() > tolerance;
  const Index differing = differs.count();
  return differing > 0 && differing < least_ &&
         (!differs && a.bands.array().abs() > tolerance).count() >= 2 * least_;
}

// A band that differs spoils two of the ratios of successive bands. So twins have one of their
// first few ratios in common, and sorting those brings them together.
std::optional<std::string> TwinSearch::Find() const {
  struct Key {
    Index band;
    double ratio;
    const Sum* sum;
  };
  std::vector<Key> keys;
  for (const Sum& sum : sums_) {
    Index previous = -1;
    for (Index band = 0, made = 0; band < kBands && made < 2 * least_; ++band) {
      if (sum.bands[band] == 0) continue;
      if (previous >= 0) {
        keys.push_back({band, sum.bands[band] / sum.bands[previous], &sum});
        ++made;
      }
      previous = band;
    }
  }
  std::ranges::stable_sort(keys, {}, [](const Key& key) { return std::pair(key.band, key.ratio); });
  for (auto a = keys.begin(); a != keys.end(); ++a) {
    for (auto b = a + 1; b != keys.end() && b->band == a->band; ++b) {
      if (b->ratio - a->ratio > kRoundingError * std::abs(a->ratio)) break;
      if (AreTwins(*a->sum, *b->sum, a->sum->bands[a->band] / b->sum->bands[a->band]))
        return fmt::format("{} and {}", a->sum->name, b->sum->name);
    }
  }
  return std::nullopt;
}

}  // namespace cofit
