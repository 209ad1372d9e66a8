#include "agent/network/protocol/links.h"

#include <bit>
#include <utility>

#include "absl/strings/escaping.h"
#include "agent/network/fixed_point.h"
#include "common/log.h"

namespace cofit {
namespace {

// Every round that uses a link uses it both ways, so a peer cannot send a third vector before this
// end has taken the first, however many rounds it has run ahead with others.
constexpr size_t kBufferedVectors = 2;

// The later member dials the earlier, unless only the later has an address.
bool Dials(const Study& study, int from, int to) {
  if (study.members[to].address.empty()) return false;
  return from > to || study.members[from].address.empty();
}

bool ValuesFit(const v1::Frame& frame) {
  if (frame.kind() == v1::FRAME_KIND_SHARE) return true;  // Any words are a number.
  return std::all_of(frame.words().begin(), frame.words().end(), [&](uint64_t word) {
    const auto value = std::bit_cast<double>(word);
    return frame.kind() == v1::FRAME_KIND_TOTAL ? std::isfinite(value) : FitsFixedPoint(value);
  });
}

}  // namespace

Links::Links(const Study& study, const Graph& graph, int self, AgentTransport& transport)
    : transport_(transport), self_(self), digest_(absl::HexStringToBytes(Digest(study))) {
  for (const int peer : graph.Neighbours(self)) links_[peer].dials = Dials(study, self, peer);
}

void Links::Open(uint64_t epoch) {
  epoch_ = epoch;
  for (const auto& [peer, link] : links_) {
    if (link.greeted) Answer(peer);
  }
}

void Links::Tick(Time now) {
  now_ = now;
  if (!epoch_) return;
  for (auto& [peer, link] : links_) {
    if (!link.dials || link.open || link.stream != 0 || now < link.backoff.due()) continue;
    link.stream = transport_.DialMember(peer);
    link.last_error = "it did not answer";
    peers_[link.stream] = peer;
    Greet(peer);
  }
}

v1::Frame Links::Envelope(int peer, const FrameLabel& label) const {
  v1::Frame frame;
  frame.set_study(digest_);
  frame.set_epoch(*epoch_);
  frame.set_sender(self_);
  frame.set_receiver(peer);
  frame.set_round(label.round);
  frame.set_kind(label.kind);
  frame.set_content(label.content);
  frame.set_size(label.size);
  return frame;
}

void Links::Greet(int peer) {
  transport_.Send(links_.at(peer).stream, Envelope(peer, {.kind = v1::FRAME_KIND_GREETING}));
}

// A caller that is not the expected neighbour loses its stream, and the run goes on.
void Links::Admit(StreamId stream, const v1::Frame& frame) {
  const auto link = links_.find(frame.sender());
  const char* refusal = nullptr;
  if (frame.kind() != v1::FRAME_KIND_GREETING) {
    refusal = "the first frame must be a greeting";
  } else if (frame.study() != digest_) {
    refusal = "the two ends hold different studies";
  } else if (frame.receiver() != self_) {
    refusal = "another member has this address";
  } else if (link == links_.end() || link->second.dials) {
    refusal = "the study has no such link";
  } else if (link->second.stream != 0 || link->second.open) {
    refusal = "the link is open already";
  }
  if (refusal != nullptr) {
    Log(LogLevel::kInfo, "refused a caller: {}", refusal);
    return transport_.Close(stream, refusal);
  }
  link->second.stream = stream;
  link->second.greeted = frame.epoch();
  peers_[stream] = link->first;
  if (epoch_) Answer(link->first);
}

void Links::Answer(int peer) {
  Link& link = links_.at(peer);
  if (link.greeted != epoch_) {
    const std::string reason = "the two ends are in different epochs";
    transport_.Close(link.stream, reason);
    return OnClosed(link.stream, reason);
  }
  link.open = true;
  Greet(peer);
}

void Links::OnFrame(StreamId stream, const v1::Frame& frame) {
  const auto found = peers_.find(stream);
  if (found == peers_.end()) return Admit(stream, frame);
  const int peer = found->second;
  Link& link = links_.at(peer);
  if (frame.study() != digest_ || frame.epoch() != epoch_) {
    return Reject(peer, "a frame of another study or epoch");
  }
  if (frame.sender() != peer || frame.receiver() != self_) {
    return Reject(peer, "a frame between other members");
  }
  if ((frame.kind() == v1::FRAME_KIND_GREETING) == link.open) {
    return Reject(peer, "a missing or repeated greeting");
  }
  if (!std::exchange(link.open, true)) return;
  if (const char* problem = Store(link, frame)) Reject(peer, problem);
}

// Returns what is wrong with the frame, if anything.
const char* Links::Store(Link& link, const v1::Frame& frame) {
  const FrameLabel label{frame.round(), frame.kind(), frame.content(), frame.size()};
  if (link.parcels.empty() || link.parcels.back().whole()) {
    if (label.round <= link.last_round) return "a round that is over";
    if (link.parcels.size() == kBufferedVectors) return "too many rounds ahead";
    if (label.size > kLargestVectorWords) return "a vector that is too long";
    link.last_round = label.round;
    link.parcels.push_back({label});
  }
  Parcel& parcel = link.parcels.back();
  if (label != parcel.label || frame.offset() != parcel.words.size() ||
      frame.words_size() != std::min(kChunkWords, label.size - parcel.words.size())) {
    return "a chunk out of place";
  }
  if (!ValuesFit(frame)) return "a value that is not finite, or out of range";
  parcel.words.insert(parcel.words.end(), frame.words().begin(), frame.words().end());
  return nullptr;
}

void Links::Reject(int peer, const std::string& reason) {
  if (!fault_ || fault_->fault == v1::FAULT_LINK) fault_ = {v1::FAULT_PROTOCOL, peer, reason};
  Link& link = links_.at(peer);
  link.parcels.clear();
  transport_.Close(link.stream, "received " + reason);
  OnClosed(link.stream, reason);
}

void Links::OnClosed(StreamId stream, const std::string& reason) {
  const auto found = peers_.find(stream);
  if (found == peers_.end()) return;
  const int peer = found->second;
  peers_.erase(found);
  Link& link = links_.at(peer);
  link.stream = 0;
  link.greeted.reset();
  link.last_error = reason;
  link.backoff.Failed(now_);
  if (link.open && !fault_) fault_ = {v1::FAULT_LINK, peer, reason};
}

std::optional<LinkFault> Links::Unopened() const {
  for (const auto& [peer, link] : links_) {
    if (!link.open) return LinkFault{v1::FAULT_LINK, peer, link.last_error};
  }
  return std::nullopt;
}

void Links::Send(int peer, const FrameLabel& label, std::span<const uint64_t> words) {
  const StreamId stream = links_.at(peer).stream;
  if (stream == 0) return;
  size_t offset = 0;
  do {
    const auto chunk = words.subspan(offset, std::min(kChunkWords, words.size() - offset));
    v1::Frame frame = Envelope(peer, label);
    frame.set_offset(offset);
    frame.mutable_words()->Add(chunk.begin(), chunk.end());
    transport_.Send(stream, std::move(frame));
    offset += chunk.size();
  } while (offset < words.size());
}

std::optional<std::vector<uint64_t>> Links::Take(int peer, const FrameLabel& label) {
  std::deque<Parcel>& parcels = links_.at(peer).parcels;
  if (parcels.empty()) return std::nullopt;
  if (parcels.front().label != label) {
    Reject(peer, "a vector of the wrong round, kind or size");
    return std::nullopt;
  }
  if (!parcels.front().whole()) return std::nullopt;
  std::vector<uint64_t> words = std::move(parcels.front().words);
  parcels.pop_front();
  return words;
}

}  // namespace cofit
