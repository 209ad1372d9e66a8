// Whether a sum is spread over enough rows. Every rule of the policy asks this of some sums.
#ifndef COFIT_AGENT_PRIVACY_SPREAD_H_
#define COFIT_AGENT_PRIVACY_SPREAD_H_

#include <algorithm>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

namespace cofit {

// The share of a sum that must be left when its `few` largest parts are taken away, and `rest`
// others remain. It is a tenth, but less among so few rows that chance alone leaves less.
double LeastRemainder(int64_t few, int64_t rest);

// The share of the sum that is left without its `few` largest parts. It reorders them.
double Remainder(std::span<double> parts, int64_t few);

// The sums, numbered from 0, that `few` rows dominate though they have more parts than that. A sum
// of zeros counts, since rounding has hidden who holds it. `each_part(add)` must call add(sum,
// part) for each part, which is not negative. `rigour` scales the remainder that is asked for.
template <typename EachPart>
std::vector<size_t> DominatedSums(size_t sums, int64_t few, double rigour, EachPart each_part) {
  struct Tally {
    int64_t parts = 0;
    double total = 0, largest = 0;
  };
  std::vector<Tally> tallies(sums);
  each_part([&](size_t sum, double part) {
    Tally& tally = tallies[sum];
    tally = {tally.parts + 1, tally.total + part, std::max(tally.largest, part)};
  });
  const auto least = [&](size_t sum) {
    return rigour * LeastRemainder(few, tallies[sum].parts - few);
  };

  // Most sums are cleared by their largest part alone.
  std::map<size_t, std::vector<double>> suspects;
  for (size_t sum = 0; sum < sums; ++sum) {
    const auto [parts, total, largest] = tallies[sum];
    if (parts > few && few * largest >= (1 - least(sum)) * total) suspects[sum];
  }
  if (suspects.empty()) return {};
  each_part([&](size_t sum, double part) {
    if (const auto found = suspects.find(sum); found != suspects.end())
      found->second.push_back(part);
  });
  std::vector<size_t> dominated;
  for (auto& [sum, parts] : suspects) {
    if (Remainder(parts, few) < least(sum)) dominated.push_back(sum);
  }
  return dominated;
}

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_SPREAD_H_
