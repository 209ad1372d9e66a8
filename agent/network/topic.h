// What a member sends, by subject.
#ifndef COFIT_AGENT_NETWORK_TOPIC_H_
#define COFIT_AGENT_NETWORK_TOPIC_H_

#include <array>
#include <cstddef>
#include <string_view>

namespace cofit {

// The coarse kind of a vector, which travels with it.
enum class Content { kSetUp, kState, kSubgradient, kResult, kNewton, kTrace };

// As the audit log names it, in a release and in what is sent.
inline std::string_view ContentName(Content content) {
  constexpr std::array kNames = {"set_up", "state", "subgradient", "result", "newton", "trace"};
  return kNames.at(static_cast<size_t>(content));
}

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
