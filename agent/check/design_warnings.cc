#include "agent/check/design_warnings.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "agent/model/setup/whitening.h"
#include "common/text.h"

namespace cofit {
namespace {

// The search for collinear terms takes time cubic in their number.
constexpr size_t kMostTermsCompared = 2000;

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
  if (design.dropped() > design.rows) {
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
