#include "agent/network/protocol/links.h"

#include <bit>
#include <utility>

#include "absl/strings/escaping.h"
#include "agent/network/masks/masks.h"
#include "common/log.h"
#include "common/protocol/dials.h"

namespace cofit {
namespace {

// Every round that uses a link uses it both ways, so a peer cannot send a third vector before this
// end has taken the first, however many rounds it has run ahead with others.
constexpr size_t kBufferedVectors = 2;

// Links count as down once none has opened for this long.
constexpr Time kTimeToOpen = std::chrono::seconds(5);

bool ValuesFit(const v1::Frame& frame) {
  if (frame.kind() == v1::FRAME_KIND_SHARE || frame.kind() == v1::FRAME_KIND_OFFERS) return true;
  return std::all_of(frame.words().begin(), frame.words().end(), [&](uint64_t word) {
    const auto value = std::bit_cast<double>(word);
    return frame.kind() == v1::FRAME_KIND_TOTAL ? std::isfinite(value) : FitsFixedPoint(value);
  });
}

}  // namespace

Links::Links(const Study& study, const Graph& graph, int self, size_t longest_vector,
             AgentTransport& transport)
    : transport_(transport),
      self_(self),
      digest_(absl::HexStringToBytes(RunDigest(study))),
      most_words_(std::max(ShareWords(longest_vector), graph.size() * Masks::kOfferWords)),
      // No member passes a barrier alone, and an iteration has at most four rounds.
      most_rounds_ahead_(4 * study.network.barrier_every + 8),
      time_to_open_(std::min(kTimeToOpen, study.network.patience / 2)) {
  for (const int peer : graph.Neighbours(self)) links_[peer].dials = Dials(study, self, peer);
}

void Links::Open(uint64_t epoch, std::span<const int> needed, const Graph& live) {
  epoch_ = epoch;
  round_ = 0;
  next_dial_ = now_;
  down_at_ = now_ + time_to_open_;
  for (const int peer : needed) links_.at(peer).needed = true;
  for (auto& [peer, link] : links_) {
    link.dead = !live.HasEdge(self_, peer);
    if (link.greeted) Answer(peer);
  }
}

void Links::Close() {
  for (auto& [peer, link] : links_) {
    if (link.greeted <= epoch_) Hang(peer, "the epoch is over");
    link = {.dials = link.dials, .stream = link.stream, .greeted = link.greeted};
  }
  epoch_.reset();
  next_dial_ = Time::max();
  down_at_.reset();
  news_.clear();
}

void Links::Tick(Time now) {
  now_ = now;
  if (!epoch_) return;
  const bool overdue = down_at_ && now >= *down_at_;
  if (!overdue && now < next_dial_) return;
  if (overdue) down_at_.reset();
  next_dial_ = Time::max();
  for (auto& [peer, link] : links_) {
    if (link.open) continue;
    if (overdue && link.needed)
      news_.push_back({v1::TROUBLE_KIND_LINK_DOWN, peer, link.last_error});
    if (!link.dials || !(link.needed || link.dead) || link.stream != 0) continue;
    if (now < link.backoff.due()) {
      next_dial_ = std::min(next_dial_, link.backoff.due());
      continue;
    }
    link.stream = transport_.DialMember(peer);
    if (link.backoff.due() == Time::zero()) link.last_error = "it did not answer";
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
  } else if (frame.epoch() < epoch_) {
    refusal = "that epoch is over";
  }
  if (refusal != nullptr) {
    Log(LogLevel::kInfo, "refused a caller: {}", refusal);
    return transport_.Close(stream, refusal);
  }
  Hang(link->first, "the member has called again");
  link->second.stream = stream;
  link->second.greeted = frame.epoch();
  peers_[stream] = link->first;
  if (epoch_) Answer(link->first);
}

void Links::Answer(int peer) {
  Link& link = links_.at(peer);
  if (link.greeted < epoch_) return Hang(peer, "that epoch is over");
  // A link that was lost stays so until the next epoch, since vectors may have been lost with it.
  if (link.greeted > epoch_ || link.open) return;
  Opened(peer);
  Greet(peer);
}

void Links::Opened(int peer) {
  Link& link = links_.at(peer);
  link.open = true;
  link.greeted.reset();
  if (link.dead) news_.push_back({v1::TROUBLE_KIND_LINK_UP, peer});
  if (link.needed && down_at_) down_at_ = now_ + time_to_open_;
}

void Links::OnFrame(StreamId stream, const v1::Frame& frame) {
  const auto found = peers_.find(stream);
  if (found == peers_.end()) return Admit(stream, frame);
  const int peer = found->second;
  Link& link = links_.at(peer);
  if (link.greeted) return Hang(peer, "a frame before the greeting was answered");
  if (frame.study() != digest_ || frame.epoch() != epoch_) {
    return Reject(peer, "a frame of another study or epoch");
  }
  if (frame.sender() != peer || frame.receiver() != self_) {
    return Reject(peer, "a frame between other members");
  }
  if ((frame.kind() == v1::FRAME_KIND_GREETING) == link.open) {
    return Reject(peer, "a missing or repeated greeting");
  }
  if (!link.open) return Opened(peer);
  if (!link.needed) return Reject(peer, "a vector on a link that is not in use");
  if (const char* problem = Store(link, frame)) Reject(peer, problem);
}

// Returns what is wrong with the frame, if anything.
const char* Links::Store(Link& link, const v1::Frame& frame) {
  const FrameLabel label{frame.round(), frame.kind(), frame.content(), frame.size()};
  if (link.parcels.empty() || link.parcels.back().whole()) {
    if (label.round <= link.last_round) return "a round that is over";
    if (link.parcels.size() == kBufferedVectors || label.round > round_ + most_rounds_ahead_) {
      return "a round too far ahead";
    }
    if (label.size > most_words_) return "a vector that is too long";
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
  news_.push_back({v1::TROUBLE_KIND_PROTOCOL, peer, reason});
  links_.at(peer).parcels.clear();
  Hang(peer, "received " + reason);
}

void Links::Hang(int peer, const std::string& reason) {
  const StreamId stream = links_.at(peer).stream;
  if (stream == 0) return;
  transport_.Close(stream, reason);
  OnClosed(stream, reason);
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
  if (epoch_) next_dial_ = std::min(next_dial_, link.backoff.due());
  if (link.open && link.needed) news_.push_back({v1::TROUBLE_KIND_LINK_LOST, peer, reason});
  link.open = link.open && link.needed;
}

std::optional<LinkNews> Links::Unopened() const {
  for (const auto& [peer, link] : links_) {
    if (link.needed && !link.open)
      return LinkNews{v1::TROUBLE_KIND_LINK_DOWN, peer, link.last_error};
  }
  return std::nullopt;
}

void Links::Send(int peer, const FrameLabel& label, std::span<const uint64_t> words) {
  const StreamId stream = links_.at(peer).stream;
  if (stream == 0 || links_.at(peer).greeted) return;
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

void Links::Await(std::span<const int> peers) {
  for (const int peer : peers) {
    const Link& link = links_.at(peer);
    const bool come = !link.parcels.empty() && link.parcels.front().whole();
    if (link.stream != 0 && !link.greeted && !come) transport_.Await(link.stream);
  }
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
