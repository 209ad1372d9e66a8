// What a member sends, by subject.
#ifndef COFIT_AGENT_NETWORK_TOPIC_H_
#define COFIT_AGENT_NETWORK_TOPIC_H_

#include <cstddef>
#include <string_view>

namespace cofit {

// The coarse kind of a vector, which travels with it.
enum class Content { kSetUp, kState, kSubgradient, kResult, kNewton, kTrace };

// Each is one constant, defined beside the code that sends it and known by its address.
struct Topic {
  std::string_view name;  // In the audit log.
  Content content;
};

struct Allowance {
  const Topic* topic;
  size_t longest;         // In numbers.
  bool unmasked = false;  // Whether it may go to neighbours, and not only into sums.
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_TOPIC_H_
