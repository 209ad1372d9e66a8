#include "agent/network/protocol/collective.h"

#include <algorithm>
#include <bit>

#include "agent/network/fixed_point.h"

namespace cofit {
namespace {

// Sending every share to everyone takes one hop in place of two, but m(m-1) messages in place of
// 2(m-1). That pays only while members are few and vectors short.
constexpr int kMostMembersForOneHop = 4;
constexpr size_t kMostValuesForOneHop = 1024;

v1::Content ToWire(Content content) {
  switch (content) {
    case Content::kSetUp:
      return v1::CONTENT_SET_UP;
    case Content::kState:
      return v1::CONTENT_STATE;
    case Content::kSubgradient:
      return v1::CONTENT_SUBGRADIENT;
    case Content::kNewton:
      return v1::CONTENT_NEWTON;
    case Content::kTrace:
      return v1::CONTENT_TRACE;
    case Content::kResult:
      return v1::CONTENT_RESULT;
  }
  return v1::CONTENT_UNSPECIFIED;
}

void ReadDoubles(std::span<const uint64_t> words, Slice values) {
  for (size_t i = 0; i < words.size(); ++i) values[i] = std::bit_cast<double>(words[i]);
}

}  // namespace

TreePlace PlaceInTree(const Graph& graph, int self) {
  TreePlace place;
  std::vector<bool> seen(graph.size());
  std::vector<int> order = {0};
  seen[0] = true;
  for (size_t next = 0; next < order.size(); ++next) {
    const int parent = order[next];
    for (const int child : graph.Neighbours(parent)) {
      if (seen[child]) continue;
      seen[child] = true;
      order.push_back(child);
      if (child == self) place.parent = parent;
      if (parent == self) place.children.push_back(child);
    }
  }
  return place;
}

Collective::Collective(Network& network, Links& links)
    : network_(network),
      links_(links),
      neighbours_(network.schedule().Union().Neighbours(network.self())),
      tree_(PlaceInTree(network.schedule().Union(), network.self())) {}

FrameLabel Collective::LabelOf(v1::FrameKind kind) const {
  const Request& request = network_.request();
  const size_t width = kind == v1::FRAME_KIND_SHARE ? kFixedWords : 1;
  return {network_.rounds(), kind, ToWire(request.content), request.values.size() * width};
}

// The only place where a member's own values enter a sum.
void Collective::FormShare() {
  const View values = network_.request().values;
  words_.assign(values.size() * kFixedWords, 0);
  AddDoubles(values, words_);
}

void Collective::SendDoubles(std::span<const int> peers, v1::FrameKind kind, View values) {
  words_.clear();
  for (const double value : values) words_.push_back(std::bit_cast<uint64_t>(value));
  for (const int peer : peers) links_.Send(peer, LabelOf(kind), words_);
}

void Collective::Begin() {
  const Request& request = network_.request();
  taken_ = 0;
  if (request.kind == Request::Kind::kExchange) {
    step_ = Step::kNeighbours;
    return SendDoubles(network_.Neighbours(request.iteration), v1::FRAME_KIND_VECTOR,
                       request.values);
  }
  FormShare();
  const bool one_hop = network_.schedule().Union().complete() &&
                       network_.members() <= kMostMembersForOneHop &&
                       request.values.size() <= kMostValuesForOneHop;
  step_ = one_hop ? Step::kAllShares : Step::kChildren;
  if (!one_hop) return;
  for (const int peer : neighbours_) links_.Send(peer, LabelOf(v1::FRAME_KIND_SHARE), words_);
}

bool Collective::Continue() {
  const Slice total = network_.request().total;
  switch (step_) {
    case Step::kNeighbours:
      return TakeVectors();
    case Step::kAllShares:
      if (!TakeShares(neighbours_)) return false;
      ToDoubles(words_, total);
      return true;
    case Step::kChildren:
      if (!TakeShares(tree_.children)) return false;
      if (tree_.parent) links_.Send(*tree_.parent, LabelOf(v1::FRAME_KIND_SHARE), words_);
      step_ = Step::kParent;
      [[fallthrough]];
    case Step::kParent:
      if (!TakeTotal()) return false;
      SendDoubles(tree_.children, v1::FRAME_KIND_TOTAL, total);
      return true;
  }
  return false;
}

bool Collective::TakeVectors() {
  Request& request = network_.request();
  const std::span<const int> peers = network_.Neighbours(request.iteration);
  const size_t size = request.values.size();
  inbox_.resize(peers.size() * size);
  for (; taken_ < peers.size(); ++taken_) {
    const auto words = links_.Take(peers[taken_], LabelOf(v1::FRAME_KIND_VECTOR));
    if (!words) return false;
    const Slice values = Slice(inbox_).subspan(taken_ * size, size);
    ReadDoubles(*words, values);
    request.inbox.push_back(values);
  }
  return true;
}

bool Collective::TakeShares(std::span<const int> peers) {
  for (; taken_ < peers.size(); ++taken_) {
    const auto words = links_.Take(peers[taken_], LabelOf(v1::FRAME_KIND_SHARE));
    if (!words) return false;
    AddFixed(*words, words_);
  }
  return true;
}

// The root rounds the total once, so it comes down as doubles: an eighth of the size.
bool Collective::TakeTotal() {
  const Slice total = network_.request().total;
  if (!tree_.parent) {
    ToDoubles(words_, total);
    return true;
  }
  const auto words = links_.Take(*tree_.parent, LabelOf(v1::FRAME_KIND_TOTAL));
  if (words) ReadDoubles(*words, total);
  return words.has_value();
}

}  // namespace cofit
