// A member's links to its neighbours in the union graph: who dials, the greeting, and the checks
// and chunks of every vector.
#ifndef COFIT_AGENT_NETWORK_PROTOCOL_LINKS_H_
#define COFIT_AGENT_NETWORK_PROTOCOL_LINKS_H_

#include <algorithm>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "agent/network/fixed_point.h"
#include "cofit/v1/exchange.pb.h"
#include "common/protocol/protocol.h"

namespace cofit {

inline constexpr size_t kChunkWords = size_t{1} << 17;
// A share has one number more than its vector.
inline size_t ShareWords(size_t values, Encoding encoding = {}) {
  return encoding.Words(values) + kFixedWords;
}

// What an agent's state machine asks of the network. No call may call back into the machine.
class AgentTransport {
 public:
  virtual ~AgentTransport() = default;
  // A stream takes messages at once. If the attempt fails, the stream closes.
  virtual StreamId DialCoordinator() = 0;
  virtual StreamId DialMember(int member) = 0;
  virtual void Send(StreamId stream, v1::AttendRequest message) = 0;
  virtual void Send(StreamId stream, v1::Frame frame) = 0;
  // The machine needs the next frame of this stream. One that is not awaited may be delivered late.
  virtual void Await(StreamId stream) = 0;
  virtual void Close(StreamId stream, const std::string& reason) = 0;
};

// When to dial again: soon at first, since processes are mostly started together.
class Backoff {
 public:
  void Failed(Time now) {
    due_ = now + pause_;
    pause_ = std::min(pause_ * 3 / 2, Time(250));
  }
  Time due() const { return due_; }

 private:
  Time due_{};
  Time pause_{4};
};

struct FrameLabel {
  int64_t round = 0;
  v1::FrameKind kind = v1::FRAME_KIND_UNSPECIFIED;
  v1::Content content = v1::CONTENT_UNSPECIFIED;
  size_t size = 0;  // In words.

  bool operator==(const FrameLabel&) const = default;
};

struct LinkNews {
  v1::TroubleKind kind;
  int peer;
  std::string reason;
};

class Links {
 public:
  // `graph` is the study's union graph. No vector has more than `longest_vector` numbers.
  Links(const Study& study, const Graph& graph, int self, size_t longest_vector,
        AgentTransport& transport);

  // Lets the links of an epoch open; the next Tick() dials. Those to `needed` are waited for. Those
  // that `live` lacks are tried too, to learn when they are back.
  void Open(uint64_t epoch, std::span<const int> needed, const Graph& live);

  // Ends the epoch. A caller that is already in a later one keeps its stream.
  void Close();

  void Tick(Time now);
  // No link is to be dialled before this.
  Time next_dial() const { return next_dial_; }

  void OnFrame(StreamId stream, const v1::Frame& frame);
  void OnClosed(StreamId stream, const std::string& reason);

  // A needed link that has not opened, if any.
  std::optional<LinkNews> Unopened() const;

  // What the coordinator should hear of, since the last call.
  std::vector<LinkNews> TakeNews() { return std::exchange(news_, {}); }

  // This member has begun that round.
  void Reach(int64_t round) { round_ = round; }

  // Ends a peer's stream because of what it sent.
  void Reject(int peer, const std::string& reason);

  void Send(int peer, const FrameLabel& label, std::span<const uint64_t> words);

  // This member can go no further without the next vector of each of these peers.
  void Await(std::span<const int> peers);

  // The peer's next vector, if all of it has come. One with another label is a fault.
  std::optional<std::vector<uint64_t>> Take(int peer, const FrameLabel& label);

 private:
  struct Parcel {
    FrameLabel label;
    std::vector<uint64_t> words;

    bool whole() const { return words.size() == label.size; }
  };
  struct Link {
    bool dials = false;  // Whether this end does.
    bool needed = false;
    bool dead = false;  // The coordinator has taken it out of the schedule.
    StreamId stream = 0;
    std::optional<uint64_t> greeted;  // The epoch of the peer's greeting.
    bool open = false;
    Backoff backoff;
    std::string last_error = "it did not call";
    int64_t last_round = -1;
    std::deque<Parcel> parcels;
  };

  v1::Frame Envelope(int peer, const FrameLabel& label) const;
  void Greet(int peer);
  void Admit(StreamId stream, const v1::Frame& frame);
  void Answer(int peer);
  const char* Store(Link& link, const v1::Frame& frame);
  void Opened(int peer);
  void Hang(int peer, const std::string& reason);

  AgentTransport& transport_;
  int self_;
  std::string digest_;
  size_t most_words_;
  int64_t most_rounds_ahead_;
  Time time_to_open_;
  std::optional<uint64_t> epoch_;
  int64_t round_ = 0;
  Time now_{};
  Time next_dial_ = Time::max();
  std::optional<Time> down_at_;  // When the links that are still closed count as down.
  std::map<int, Link> links_;
  std::map<StreamId, int> peers_;
  std::vector<LinkNews> news_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_PROTOCOL_LINKS_H_
