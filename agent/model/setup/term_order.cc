#include "agent/model/setup/term_order.h"

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "agent/network/totals.h"
#include "common/error.h"
#include "common/sha256.h"

namespace cofit {
namespace {

// Cut to 24 bits, so that its square is exact in a double. It guards against slips only.
double HashOfTerms(const std::vector<std::string>& terms) {
  std::string keys;
  for (const std::string& term : terms) keys += TermKey(term) + '\n';
  return std::stoi(Sha256(keys).substr(0, 6), nullptr, 16);
}

}  // namespace

Task<absl::StatusOr<std::vector<int>>> AgreeOnTerms(Network& network, const Design& design) {
  const std::vector<int>& places = design.places;
  if (!design.terms_from_table) co_return places;
  const double own = HashOfTerms(design.terms);
  double sum = own, squares = own * own;
  Totals totals(sum, squares);
  co_await totals.Sum(network, kTermOrderTopic);
  if (sum != own * network.members() || squares != own * own * network.members()) {
    co_return BadInput(
        "the \".\" in the formula stands for different columns at different sites. Here the terms "
        "are {}. Name the terms in the formula, or give every table the same columns.",
        ListOf(design.terms, 40));
  }
  std::vector<double> first(places.size());
  if (network.self() == 0) first.assign(places.begin(), places.end());
  co_await network.Sum(kTermOrderTopic, first);
  if (!std::is_permutation(first.begin(), first.end(), places.begin())) {
    co_return Refused("a member broke the protocol: it sent an order of the terms that is none.");
  }
  co_return std::vector<int>(first.begin(), first.end());
}

}  // namespace cofit
