#include "agent/network/protocol/collective.h"

#include <algorithm>
#include <bit>

#include "agent/network/fixed_point.h"
#include "common/error.h"

namespace cofit {
namespace {

// Sending every share to everyone takes one hop in place of two, but m(m-1) messages in place of
// 2(m-1). That pays only while members are few and vectors short.
constexpr int kMostMembersForOneHop = 4;
constexpr size_t kMostWordsForOneHop = 1024 * kFixedWords;

// A share is up to eight times the size of its numbers, so a long sum is taken piece by piece.
constexpr size_t kPieceValues = size_t{1} << 16;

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

Routes::Routes(const Schedule& agreed, const Schedule& live, int self) {
  const Graph& graph = live.Union();
  for (const Graph::Visit& visit : graph.WalkFrom(0)) {
    if (visit.depth == 0) continue;
    if (visit.member == self) parent = visit.parent;
    if (visit.parent == self) children.push_back(visit.member);
  }
  one_hop = graph.complete() && graph.size() <= kMostMembersForOneHop;
  if (one_hop || !agreed.always_complete()) {
    peers = graph.Neighbours(self);
    return;
  }
  peers = children;
  if (parent) peers.push_back(*parent);
}

FrameLabel Collective::LabelOf(v1::FrameKind kind) const {
  if (kind == v1::FRAME_KIND_OFFERS) {
    return {0, kind, v1::CONTENT_UNSPECIFIED, network_.members() * Masks::kOfferWords};
  }
  const Request& request = network_.request();
  const size_t size = PieceSize();
  return {round_, kind, ToWire(request.content),
          kind == v1::FRAME_KIND_SHARE ? ShareWords(size, PieceEncoding()) : size};
}

size_t Collective::PieceSize() const {
  const Request& request = network_.request();
  const size_t left = request.values.size() - first_;
  return request.kind == Request::Kind::kSum ? std::min(left, kPieceValues) : left;
}

// The only place where a member's own values enter a sum.
void Collective::FormShare() {
  const View values = network_.request().values.subspan(first_, PieceSize());
  words_.assign(ShareWords(values.size(), PieceEncoding()), 0);
  AddDoubles(values, words_, PieceEncoding());
  if (network_.request().spoilt) {
    const std::span<uint64_t> numbers = std::span(words_).first(words_.size() - kFixedWords);
    FillWithNoise(numbers.subspan(first_ == 0 ? kFixedWords : 0));
  }
  if (masks_ != nullptr) masks_->Apply(round_, words_);
}

void Collective::SendDoubles(std::span<const int> peers, v1::FrameKind kind, View values) {
  words_.clear();
  for (const double value : values) words_.push_back(std::bit_cast<uint64_t>(value));
  for (const int peer : peers) links_.Send(peer, LabelOf(kind), words_);
}

// Each offer has its own place among zeros, so adding the vectors gathers them.
void Collective::BeginOffers() {
  if (masks_ == nullptr) return;
  upward_ = v1::FRAME_KIND_OFFERS;
  words_.assign(LabelOf(upward_).size, 0);
  std::ranges::copy(masks_->offer(), &words_[network_.self() * Masks::kOfferWords]);
  SendUpward(routes_.one_hop);
}

void Collective::SendUpward(bool one_hop) {
  step_ = one_hop ? Step::kAllShares : Step::kChildren;
  if (!one_hop) return;
  for (const int peer : routes_.peers) links_.Send(peer, LabelOf(upward_), words_);
}

void Collective::Begin() {
  first_ = 0;
  BeginRound();
}

bool Collective::Continue() {
  while (ContinueRound()) {
    if (round_ == 0 || first_ + PieceSize() == network_.request().values.size()) return true;
    first_ += kPieceValues;
    BeginRound();
  }
  links_.Await(Awaited());
  return false;
}

std::span<const int> Collective::Awaited() const {
  switch (step_) {
    case Step::kNeighbours:
      return std::span(network_.Neighbours(network_.request().iteration)).subspan(taken_);
    case Step::kAllShares:
      return std::span(routes_.peers).subspan(taken_);
    case Step::kChildren:
      return std::span(routes_.children).subspan(taken_);
    case Step::kParent:
      return {&*routes_.parent, 1};
    default:
      return {};
  }
}

void Collective::BeginRound() {
  const Request& request = network_.request();
  links_.Reach(++round_);
  taken_ = 0;
  if (request.kind == Request::Kind::kExchange) {
    step_ = Step::kNeighbours;
    return SendDoubles(network_.Neighbours(request.iteration), v1::FRAME_KIND_VECTOR,
                       request.values);
  }
  upward_ = v1::FRAME_KIND_SHARE;
  FormShare();
  SendUpward(routes_.one_hop &&
             request.encoding.Words(request.values.size()) <= kMostWordsForOneHop);
}

bool Collective::ContinueRound() {
  switch (step_) {
    case Step::kNeighbours:
      return TakeVectors();
    case Step::kAllShares:
      return TakeShares(routes_.peers) &&
             (upward_ == v1::FRAME_KIND_OFFERS ? AgreeOnMasks() : Unmask(routes_.peers));
    case Step::kChildren:
      if (!TakeShares(routes_.children)) return false;
      if (routes_.parent) links_.Send(*routes_.parent, LabelOf(upward_), words_);
      step_ = Step::kParent;
      [[fallthrough]];
    case Step::kParent:
      return upward_ == v1::FRAME_KIND_OFFERS ? PassOffersDown() : PassTotalDown();
    default:
      return step_ == Step::kOver;
  }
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
    const auto words = links_.Take(peers[taken_], LabelOf(upward_));
    if (!words) return false;
    AddFixed(*words, words_);
  }
  return true;
}

// Every share ends with a zero, which stays one only if the masks cancel.
bool Collective::Unmask(std::span<const int> senders) {
  if (std::ranges::count(std::span(words_).last(kFixedWords), 0) != kFixedWords) {
    return Break(senders.front(), "a share whose masks do not cancel, or another member did");
  }
  ToDoubles(words_, Total(), PieceEncoding());
  return true;
}

// The root rounds the total once, so it comes down as doubles, which are smaller.
bool Collective::PassTotalDown() {
  const Slice total = Total();
  if (routes_.parent) {
    const auto words = links_.Take(*routes_.parent, LabelOf(v1::FRAME_KIND_TOTAL));
    if (!words) return false;
    ReadDoubles(*words, total);
  } else if (!Unmask(routes_.children)) {
    return false;
  }
  SendDoubles(routes_.children, v1::FRAME_KIND_TOTAL, total);
  return true;
}

bool Collective::PassOffersDown() {
  if (routes_.parent) {
    std::optional<std::vector<uint64_t>> words = links_.Take(*routes_.parent, LabelOf(upward_));
    if (!words) return false;
    words_ = *std::move(words);
  }
  for (const int child : routes_.children) links_.Send(child, LabelOf(upward_), words_);
  return AgreeOnMasks();
}

bool Collective::AgreeOnMasks() {
  const absl::Status agreed = masks_->Agree(words_);
  return agreed.ok() || Break(routes_.parent.value_or(routes_.peers.front()), Message(agreed));
}

bool Collective::Break(int peer, const std::string& reason) {
  step_ = Step::kBroken;
  links_.Reject(peer, reason);
  return false;
}

}  // namespace cofit
