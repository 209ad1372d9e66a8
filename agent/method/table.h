// What the loop around an iterative method, and a study's declaration, know of each.
#ifndef COFIT_AGENT_METHOD_TABLE_H_
#define COFIT_AGENT_METHOD_TABLE_H_

#include <string_view>

#include "agent/method/methods.h"
#include "common/study.h"

namespace cofit {

struct IterativeMethod {
  // A vector that each iteration sends.
  struct Sends {
    const Topic* topic;
    std::string_view words;
  };

  MethodKind kind;
  Task<bool> (*iteration)(AgentState&);
  void (*residual)(const AgentState&, Vector&);
  std::vector<Sends> sends;
};

// Of any method but newton.
const IterativeMethod& IterativeMethodOf(MethodKind kind);

}  // namespace cofit

#endif  // COFIT_AGENT_METHOD_TABLE_H_
