#include "agent/check/design_warnings.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/linalg/kernels.h"
#include "agent/model/setup/whitening.h"
#include "common/text.h"

namespace cofit {
namespace {

// The search for collinear terms takes time cubic in their number.
constexpr size_t kMostTermsCompared = 2000;

// With an intercept, centred on the terms' means. Weights are left out: they do not change the
// rank.
Gram LocalGram(const Design& design) {
  const int n = static_cast<int>(design.terms.size());
  const double rows = static_cast<double>(design.rows);
  Gram gram{Vector(n), Matrix(n, n)};
  for (int j = 1; design.intercept && j < n; ++j) {
    const double first = design.blocks[0].Column(j)[0];
    double sum = 0;
    for (const RowBlock& block : design.blocks) {
      for (const double value : block.Column(j)) sum += value - first;
    }
    gram.centre[j] = first + sum / rows;
  }
  for (const RowBlock& block : design.blocks) {
    Matrix centred(block.rows, n);
    for (int j = 0; j < n; ++j) {
      const View column = block.Column(j);
      for (int i = 0; i < block.rows; ++i) centred(i, j) = column[i] - gram.centre[j];
    }
    AddGramToLower(centred, gram.terms);
  }
  MirrorLower(gram.terms);
  Scale(1 / rows, gram.terms.values());
  return gram;
}

bool ResponseIsConstant(const Design& design) {
  const double first = design.blocks[0].y[0];
  return std::ranges::all_of(design.blocks, [&](const RowBlock& block) {
    return std::ranges::count(block.y, first) == block.rows;
  });
}

}  // namespace

std::vector<std::string> DesignWarnings(const Design& design) {
  std::vector<std::string> warnings;
  std::vector<std::string> absent;
  for (const LevelCount& level : design.levels) {
    if (level.rows == 0) absent.push_back(Quoted(level.label) + " of " + level.column);
  }
  if (!absent.empty()) {
    warnings.push_back(fmt::format(
        "no usable row here has the level {}. Another site must have it.", ListOf(absent)));
  }
  if (ResponseIsConstant(design)) {
    warnings.emplace_back("the response is the same in every row here. Check the column.");
  }
  if (design.dropped > design.rows) {
    warnings.emplace_back("most rows are dropped. Check the columns with missing values.");
  }
  if (design.terms.size() > kMostTermsCompared) {
    warnings.push_back(
        fmt::format("with over {} terms, collinear ones were not looked for.", kMostTermsCompared));
  } else if (const auto collinear = CollinearTerms(LocalGram(design), design.terms);
             !collinear.empty()) {
    warnings.push_back(fmt::format(
        "constant or collinear terms: at this site, {}. That stops the fit only if it holds over "
        "all sites' rows; then take a term out of the formula.",
        ListOf(collinear)));
  }
  return warnings;
}

}  // namespace cofit
