#include "agent/model/setup/term_order.h"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/network/totals.h"
#include "common/error.h"
#include "common/parallel.h"
#include "common/sha256.h"

namespace cofit {
namespace {

// The same whatever the case of the header and the order of its columns, which makes a:b or b:a.
std::string Key(const std::string& term) {
  std::vector<std::string> parts = absl::StrSplit(absl::AsciiStrToLower(term), ':');
  std::ranges::sort(parts);
  return absl::StrJoin(parts, ":");
}

// Cut to 24 bits, so that its square is exact in a double. It guards against slips only.
double Fingerprint(const std::vector<std::string>& terms) {
  std::string keys;
  for (const std::string& term : terms) keys += Key(term) + '\n';
  return std::stoi(Sha256(keys).substr(0, 6), nullptr, 16);
}

}  // namespace

std::vector<int> SortTerms(Design& design) {
  std::vector<int> places(design.terms.size());
  std::iota(places.begin(), places.end(), 0);
  if (!design.terms_from_table) return places;
  const std::vector<std::string> terms = design.terms;
  std::vector<std::string> keys(terms.size());
  std::ranges::transform(terms, keys.begin(), Key);
  std::stable_sort(places.begin() + design.intercept, places.end(),
                   [&](int a, int b) { return keys[a] < keys[b]; });
  for (size_t j = 0; j < places.size(); ++j) design.terms[j] = terms[places[j]];
  if (std::is_sorted(places.begin(), places.end())) return places;
  ParallelFor(design.blocks.size(), [&](size_t b) {
    RowBlock& block = design.blocks[b];
    const Vector before(block.x.begin(), block.x.end());
    for (size_t j = 0; j < places.size(); ++j)
      std::copy_n(&before[static_cast<size_t>(places[j]) * block.rows], block.rows,
                  &block.x[j * block.rows]);
  });
  return places;
}

Task<absl::StatusOr<std::vector<int>>> AgreeOnTerms(Network& network, const Design& design,
                                                    const std::vector<int>& places) {
  if (!design.terms_from_table) co_return places;
  const double own = Fingerprint(design.terms);
  double sum = own, squares = own * own;
  Totals totals(sum, squares);
  co_await totals.Sum(network, Content::kSetUp);
  if (sum != own * network.members() || squares != own * own * network.members()) {
    co_return BadInput(
        "the \".\" in the formula stands for different columns at different sites. Here the terms "
        "are {}. Name the terms in the formula, or give every table the same columns.",
        ListOf(design.terms, 40));
  }
  Vector first(places.size());
  if (network.self() == 0) first.assign(places.begin(), places.end());
  co_await network.Sum(Content::kSetUp, first);
  if (!std::is_permutation(first.begin(), first.end(), places.begin())) {
    co_return Refused("a member broke the protocol: it sent an order of the terms that is none.");
  }
  co_return std::vector<int>(first.begin(), first.end());
}

}  // namespace cofit
