#include "agent/privacy/census.h"

#include <algorithm>
#include <cmath>

#include "agent/privacy/spread.h"
#include "agent/privacy/values.h"

namespace cofit {
namespace {

// A product of two ordinary, skewed columns is far more uneven than either.
constexpr double kProductRigour = 0.01;

// Both summands have thousands of cells then, which only the rule on combinations can judge.
constexpr size_t kMostProductCells = 1 << 24;

constexpr int kPowers = 128, kLeastPower = -64;

}  // namespace

std::string Census::Product::Name(size_t cell) const {
  const std::string first = a.Name(cell / b.cells(), /*values=*/true);
  return (first.empty() ? "" : first + " times ") + b.Name(cell % b.cells(), /*values=*/true);
}

// Two of the table's own columns tell a row's value only where levels pick out a measurement. A
// part is judged by itself elsewhere, and counts here only beside another variable.
bool Census::Tells(const Product& product, int64_t least) const {
  const auto& [a, b, first] = product;
  if (!b.is_part()) {
    if (a.variables().empty()) return b.has_values();
    if (weighs_products_ && !a.has_values() && !b.has_values()) return true;
    return a.composed() || b.composed() || (a.has_measurements() && !b.has_values()) ||
           (b.has_measurements() && !a.has_values());
  }
  const int part = b.variables()[0];
  const std::vector<int>& others = a.variables();
  return !others.empty() && others != std::vector{design_.variables[part].whole} &&
         IsTellingPart(design_, part, least);
}

// A product of levels and indicators only counts rows and is left out, unless it is weighed. Parts
// come last.
void Census::ForEachProduct(absl::FunctionRef<void(const Product&)> visit) const {
  size_t first = 0;
  for (size_t i = 0; i < summands_.size(); ++i) {
    for (const Summand& b : summands().subspan(i + 1)) {
      const Product product{summands_[i], b, first};
      if (!(weighs_products_ || product.a.may_have_values() || b.may_have_values())) continue;
      if (product.a.is_part() || product.cells() > kMostProductCells) continue;
      visit(product);
      first += product.cells();
    }
  }
}

// Calls visit(cell, row, value) for each row of a block in which the product is not zero.
template <typename Visit>
void Census::ForEachValue(const Product& product, size_t block, Visit visit) const {
  BlockValues room_a, room_b;
  const View a = product.a.Values(design_.blocks[block], room_a);
  const View b = product.b.Values(design_.blocks[block], room_b);
  const int64_t first = static_cast<int64_t>(block) * kBlockRows;
  for (int i = 0; i < a.size(); ++i) {
    if (a[i] == 0 || b[i] == 0) continue;
    visit(product.a.CellOf(first + i) * product.b.cells() + product.b.CellOf(first + i), i,
          a[i] * b[i]);
  }
}

std::vector<int64_t> Census::CountRows(const Product& product, int64_t enough) const {
  std::vector<int64_t> rows(product.cells());
  size_t wanting = product.a.occupied() * product.b.occupied();
  for (size_t block = 0; block < design_.blocks.size() && wanting > 0; ++block) {
    ForEachValue(product, block,
                 [&](size_t cell, int, double) { wanting -= ++rows[cell] == enough; });
  }
  return rows;
}

std::optional<CensusPlace> Census::PlaceOfSize(int variable, double size) const {
  const auto found = std::ranges::find(summands_, std::vector{variable}, &Summand::variables);
  const int power = std::ilogb(size) - 1 - kLeastPower;
  if (found == summands_.end() || power < 0 || power >= kPowers) return std::nullopt;
  return CensusPlace{kSizes, static_cast<size_t>((found - summands_.begin()) * kPowers + power)};
}

int64_t Census::CountSize(size_t index) const {
  const std::vector<int>& variables = summands_[index / kPowers].variables();
  if (variables.size() != 1) return 0;
  const double least = std::ldexp(1, static_cast<int>(index % kPowers) + kLeastPower);
  int64_t rows = 0;
  for (const RowBlock& block : design_.blocks) {
    BlockValues room;
    for (const double value : VariableValues(design_, block, variables[0], room))
      rows += std::abs(value) >= least;
  }
  return rows;
}

size_t Census::size(CensusPart part) const {
  if (part == kSizes) return summands_.size() * kPowers;
  size_t size = 0;
  if (part == kProducts) {
    ForEachProduct([&](const Product& product) { size += product.cells(); });
  } else {
    for (const Summand& summand : summands_) size += summand.cells();
  }
  return size;
}

std::vector<int64_t> Census::Count(CensusPart part, View asked, int64_t enough) const {
  std::vector<int64_t> all;
  if (part == kProducts) {
    all.resize(asked.size());
    ForEachProduct([&](const Product& product) {
      if (AsVector(asked.subspan(product.first, product.cells())).isZero(0)) return;
      std::ranges::copy(CountRows(product, enough), all.data() + product.first);
    });
  } else if (part == kSizes) {
    for (size_t k = 0; k < asked.size(); ++k) all.push_back(asked[k] != 0 ? CountSize(k) : 0);
  } else {
    for (const Summand& summand : summands_) {
      for (size_t cell = 0; cell < summand.cells(); ++cell) all.push_back(summand.rows(cell));
    }
  }
  std::vector<int64_t> counts;
  for (size_t k = 0; k < all.size(); ++k) {
    if (asked[k] != 0) counts.push_back(all[k]);
  }
  return counts;
}

std::vector<Shortage> Census::RareCells(int64_t least) const {
  std::vector<Shortage> found;
  size_t index = 0;
  for (const Summand& summand : summands_) {
    for (size_t cell = 0; cell < summand.cells(); ++cell, ++index) {
      const int64_t rows = summand.rows(cell);
      if (rows == 0 || rows >= least || summand.is_part()) continue;
      std::string name = summand.Name(cell, /*values=*/false);
      if (name.empty()) continue;  // All of the site's rows, which min_rows decides on.
      found.push_back({std::move(name), rows, {kCells, index}, &summand, !summand.entangled()});
    }
  }
  return found;
}

std::vector<Shortage> Census::RareProducts(int64_t least, bool all) const {
  std::vector<Shortage> found;
  ForEachProduct([&](const Product& product) {
    const auto& [a, b, first] = product;
    if (!(all || a.variables().empty()) || !Tells(product, least)) return;
    const std::vector<int64_t> rows = CountRows(product, least);
    for (size_t cell = 0; cell < rows.size(); ++cell) {
      if (rows[cell] == 0 || rows[cell] >= least || rows[cell] == design_.rows) continue;
      found.push_back({product.Name(cell),
                       rows[cell],
                       {kProducts, first + cell},
                       a.variables().empty() ? &b : nullptr,
                       !a.entangled() && !b.entangled()});
    }
  });
  return found;
}

std::vector<std::string> Census::DominatedProducts(int64_t least) const {
  std::vector<std::string> found;
  ForEachProduct([&](const Product& product) {
    const auto shaped = [](const Summand& s) { return s.computed() && s.has_values(); };
    if (!(shaped(product.a) || shaped(product.b)) || !Tells(product, least)) return;
    // Squares are taken relative to each cell's largest value, so that none underflows.
    std::vector<double> largest(product.cells(), 1e-300);
    for (size_t block = 0; block < design_.blocks.size(); ++block) {
      ForEachValue(product, block, [&](size_t cell, int, double value) {
        largest[cell] = std::max(largest[cell], std::abs(value));
      });
    }
    const auto each_square = [&](auto add) {
      for (size_t block = 0; block < design_.blocks.size(); ++block) {
        ForEachValue(product, block, [&](size_t cell, int row, double value) {
          add(cell, design_.blocks[block].Weight(row) * std::pow(value / largest[cell], 2));
        });
      }
    };
    for (const size_t cell : DominatedSums(product.cells(), least - 1, kProductRigour, each_square))
      found.push_back(product.Name(cell));
  });
  return found;
}

}  // namespace cofit
