// Carries out one member's part of an exchange or a sum, over its links.
#ifndef COFIT_AGENT_NETWORK_PROTOCOL_COLLECTIVE_H_
#define COFIT_AGENT_NETWORK_PROTOCOL_COLLECTIVE_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "agent/network/network.h"
#include "agent/network/protocol/links.h"

namespace cofit {

// A member's place in the breadth-first spanning tree from member 0.
struct TreePlace {
  std::optional<int> parent;
  std::vector<int> children;
};
TreePlace PlaceInTree(const Graph& graph, int self);

class Collective {
 public:
  Collective(Network& network, Links& links);

  // Sends what can be sent of the network's pending exchange or sum.
  void Begin();

  // Takes in what has arrived; true once the request is answered.
  bool Continue();

 private:
  enum class Step { kNeighbours, kAllShares, kChildren, kParent };

  FrameLabel LabelOf(v1::FrameKind kind) const;
  void FormShare();
  void SendDoubles(std::span<const int> peers, v1::FrameKind kind, View values);
  bool TakeVectors();
  bool TakeShares(std::span<const int> peers);
  bool TakeTotal();

  Network& network_;
  Links& links_;
  std::vector<int> neighbours_;  // In the union graph.
  TreePlace tree_;
  Step step_ = Step::kNeighbours;
  size_t taken_ = 0;
  std::vector<uint64_t> words_;
  Vector inbox_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_PROTOCOL_COLLECTIVE_H_
