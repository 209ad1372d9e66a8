// The numbers of rows behind a study's sums. Each count has the same place at every site, so that
// sites can add theirs up.
#ifndef COFIT_AGENT_PRIVACY_CENSUS_H_
#define COFIT_AGENT_PRIVACY_CENSUS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "agent/privacy/summands.h"

namespace cofit {

// Sites add up their cells first, since even the count of a product with a rare cell says something
// of that cell's rows. Sizes count the rows in which a summand reaches each power of two.
enum CensusPart { kCells, kProducts, kSizes, kCensusParts };

struct CensusPlace {
  CensusPart part;
  size_t index;
};

// Of all usable rows: the only cell of the constant.
inline constexpr CensusPlace kAllRows{kCells, 0};

// A sum that has some rows at this site, but too few.
struct Shortage {
  std::string name;
  int64_t rows;
  CensusPlace place;
  const Summand* summand;  // Null for a product of two.
  bool poolable;  // Whether the formula leaves no way to cancel what other sites add to the sum.
};

class Census {
 public:
  // The design must outlive it. `weighs_products` is as in Declaration.
  Census(const Design& design, bool weighs_products)
      : design_(design), weighs_products_(weighs_products), summands_(SummandsOf(design)) {}

  const Design& design() const { return design_; }
  std::span<const Summand> summands() const { return summands_; }

  size_t size(CensusPart part) const;

  // This site's rows at each place for which `asked` is not 0. It may stop counting at `enough`.
  std::vector<int64_t> Count(CensusPart part, View asked, int64_t enough) const;

  // Levels, sides of indicators and cells of interactions, with fewer than `least` rows.
  std::vector<Shortage> RareCells(int64_t least) const;

  // Products of a summand that has values with the constant and, if `all`, with each other summand,
  // that fewer than `least` rows are not zero in.
  std::vector<Shortage> RareProducts(int64_t least, bool all) const;

  // Those products, of a computed summand, to which all but a few rows add next to nothing.
  std::vector<std::string> DominatedProducts(int64_t least) const;

  // Where the rows are counted in which a variable is over a quarter to a half of `size`. Nothing
  // unless it is a summand by itself, and the size is moderate.
  std::optional<CensusPlace> PlaceOfSize(int variable, double size) const;

 private:
  struct Product {
    const Summand& a;
    const Summand& b;
    size_t first;  // The place of its first cell.

    size_t cells() const { return a.cells() * b.cells(); }
    std::string Name(size_t cell) const;
  };

  bool Tells(const Product& product, int64_t least) const;
  int64_t CountSize(size_t index) const;
  void ForEachProduct(absl::FunctionRef<void(const Product&)> visit) const;
  template <typename Visit>
  void ForEachValue(const Product& product, size_t block, Visit visit) const;
  std::vector<int64_t> CountRows(const Product& product, int64_t enough) const;

  const Design& design_;
  bool weighs_products_;
  std::vector<Summand> summands_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_CENSUS_H_
