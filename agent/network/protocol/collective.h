// Carries out one member's part of an exchange or a sum, over its links.
#ifndef COFIT_AGENT_NETWORK_PROTOCOL_COLLECTIVE_H_
#define COFIT_AGENT_NETWORK_PROTOCOL_COLLECTIVE_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "agent/network/masks/masks.h"
#include "agent/network/network.h"
#include "agent/network/protocol/links.h"

namespace cofit {

// The links that a member uses under a schedule.
struct Routes {
  // `live` is the agreed schedule less its dead links.
  Routes(const Schedule& agreed, const Schedule& live, int self);

  // Its place in the breadth-first spanning tree from member 0.
  std::optional<int> parent;
  std::vector<int> children;
  bool one_hop = false;    // Whether a short share goes straight to every member.
  std::vector<int> peers;  // All that it ever sends to.
};

class Collective {
 public:
  // With no masks, shares travel bare.
  Collective(Network& network, Links& links, const Routes& routes, Masks* masks)
      : network_(network), links_(links), routes_(routes), masks_(masks) {}

  // Each sends what can be sent: of the offers for masks, which come first in an epoch, and of the
  // network's pending exchange or sum.
  void BeginOffers();
  void Begin();

  // Takes in what has arrived; true once what was begun is over.
  bool Continue();

 private:
  enum class Step { kNeighbours, kAllShares, kChildren, kParent, kOver, kBroken };

  FrameLabel LabelOf(v1::FrameKind kind) const;
  size_t PieceSize() const;
  Slice Total() const { return network_.request().total.subspan(first_, PieceSize()); }
  Encoding PieceEncoding() const { return network_.request().encoding.From(first_); }
  void BeginRound();
  bool ContinueRound();
  std::span<const int> Awaited() const;
  void FormShare();
  void SendDoubles(std::span<const int> peers, v1::FrameKind kind, View values);
  bool TakeVectors();
  bool TakeShares(std::span<const int> peers);
  bool Unmask(std::span<const int> senders);
  bool PassTotalDown();
  bool PassOffersDown();
  bool AgreeOnMasks();
  void SendUpward(bool one_hop);
  bool Break(int peer, const std::string& reason);

  Network& network_;
  Links& links_;
  const Routes& routes_;
  Masks* masks_;
  Step step_ = Step::kOver;
  v1::FrameKind upward_ = v1::FRAME_KIND_SHARE;
  int64_t round_ = 0;  // On the wire, where each piece of a long sum has its own.
  size_t first_ = 0;   // Of the piece's values.
  size_t taken_ = 0;
  std::vector<uint64_t> words_;
  std::vector<double> inbox_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_PROTOCOL_COLLECTIVE_H_
