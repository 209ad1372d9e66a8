// The relay's rules: who is joined to whom, and what each may send. There is no I/O here.
#ifndef COFIT_RELAY_ROUTER_H_
#define COFIT_RELAY_ROUTER_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "common/relay/frames.h"
#include "common/study.h"

namespace cofit::relay {

// A later link has a higher number.
using LinkId = uint64_t;

// None of these may call the router.
class RouterTransport {
 public:
  virtual ~RouterTransport() = default;
  virtual void Send(LinkId link, std::string_view bytes) = 0;
  // The bytes that wait to be sent.
  virtual size_t Backlog(LinkId link) const = 0;
  // The router has forgotten the link. Its party should be told why.
  virtual void Dismiss(LinkId link, Cause cause) = 0;
};

struct Limits {
  explicit Limits(const Study& study);

  size_t links_per_key = 16;       // A service, those that it replaced, `status` and `check`.
  size_t links_per_analyst = 128;  // One for each `submit` that waits.
  size_t circuits_per_pair = 16;   // From one link to another.
  size_t backlog;                  // Of one link.
};

class Router {
 public:
  // The study and the transport must outlive it.
  Router(const Study& study, const Limits& limits, RouterTransport& transport)
      : study_(study), limits_(limits), transport_(transport) {}

  // `party` has proved its key on a new link.
  void OnLink(LinkId link, int party);
  // These two ignore a link that has been dismissed.
  void OnFrame(LinkId link, const Frame& frame);
  void OnLost(LinkId link);

  // The members that take calls.
  int members_present() const;
  size_t circuits() const;

 private:
  // One of a circuit's two ends.
  struct End {
    LinkId far_link;
    CircuitId far_circuit;
    size_t credit = kWindow;  // What this end may still send.
  };

  struct Party {
    int party;
    bool greeted = false;
    bool takes_calls = false;
    CircuitId last_id = 0;
    std::map<CircuitId, End> ends;
  };

  // Each gives why the link must be dismissed, if it must.
  std::optional<Cause> Greet(LinkId link, std::string_view hello);
  std::optional<Cause> Open(LinkId link, const Frame& frame);
  std::optional<Cause> Forward(LinkId link, const Frame& frame);

  std::optional<LinkId> Answerer(int party) const;
  void Dismiss(LinkId link, Cause cause);
  void DismissIfDeaf(LinkId link);

  const Study& study_;
  const Limits limits_;
  RouterTransport& transport_;
  std::map<LinkId, Party> links_;
};

}  // namespace cofit::relay

#endif  // COFIT_RELAY_ROUTER_H_
