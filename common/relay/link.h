// A party's end of its link to the relay. It joins local sockets to circuits.
#ifndef COFIT_COMMON_RELAY_LINK_H_
#define COFIT_COMMON_RELAY_LINK_H_

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "common/relay/frames.h"
#include "common/relay/pipe.h"
#include "common/study.h"

namespace cofit::relay {

// It lasts as long as one connection. It trusts the relay with nothing but delivery.
class Link {
 public:
  struct Handlers {
    std::function<void()> on_secured;
    // The relay has accepted this party's key.
    std::function<void()> on_admitted;
    // Gives a socket for a call that has come in, or -1.
    std::function<int()> answer;
    // The link is over, and must be destroyed. `why` goes on from "the relay".
    std::function<void(const absl::Status& why)> on_end;
  };

  // Takes over `descriptor`. `advice` ends the message if another key than the relay's answers.
  Link(event_base* base, int descriptor, TlsSession tls, const Study& study, std::string advice,
       Handlers handlers);

  // Whether the relay has proved its key. Open() must wait for that, and then need not wait for
  // the relay's answer.
  bool secured() const { return secured_; }

  void TakeCalls();

  // Joins `descriptor` to `party`. If the relay or this link ends the circuit, `on_failure` hears
  // why before the socket is closed.
  void Open(int party, int descriptor, std::function<void(const absl::Status&)> on_failure);

  // Whether all that the local sockets gave has been sent, and all have closed.
  bool drained() const { return circuits_.empty() && pipe_.backlog() == 0; }

  // Tells every circuit's `on_failure`.
  void FailCircuits(const absl::Status& why);

 private:
  struct Circuit {
    std::optional<Pipe> local;
    int callee = 0;
    std::function<void(const absl::Status&)> on_failure;  // Empty for a call that came in.
    size_t credit = kWindow;                              // What this end may still send.
    size_t uncredited = 0;  // What has come, and has not been credited to the other end.
    bool closed = false;    // By the other end.
  };

  Circuit& Add(CircuitId id, int descriptor);
  void Pump(CircuitId id);
  absl::Status Read();
  absl::Status Hear(const Frame& frame);
  absl::Status HearOnCircuit(const Frame& frame, Circuit& circuit);
  absl::Status Beat();
  void EndUnless(const absl::Status& status) const;

  event_base* const base_;
  const Study& study_;
  const std::string advice_;
  const Handlers handlers_;
  Pipe pipe_;
  Event beat_;
  std::map<CircuitId, Circuit> circuits_;
  CircuitId next_id_ = 1;
  int silent_beats_ = 0;
  bool secured_ = false;
  bool admitted_ = false;
  bool takes_calls_ = false;
};

}  // namespace cofit::relay

#endif  // COFIT_COMMON_RELAY_LINK_H_
