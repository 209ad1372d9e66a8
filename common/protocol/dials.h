#ifndef COFIT_COMMON_PROTOCOL_DIALS_H_
#define COFIT_COMMON_PROTOCOL_DIALS_H_

#include <string>

#include "common/study.h"

namespace cofit {

// Whether a member or the coordinator can be dialled: at its address, or through the relay.
inline bool Reachable(const Study& study, const Endpoint& party) {
  return !party.address.empty() || !study.relay.address.empty();
}

// For messages: "at HOST:PORT", or "behind the relay at HOST:PORT".
inline std::string Whereabouts(const Study& study, const Endpoint& party) {
  return party.address.empty() ? "behind the relay at " + study.relay.address
                               : "at " + party.address;
}

// Of two neighbours the later dials the earlier, unless only the later has an address.
inline bool Dials(const Study& study, int from, int to) {
  const Endpoint &caller = study.members[from], &callee = study.members[to];
  if (caller.address.empty() != callee.address.empty()) return caller.address.empty();
  return from > to && Reachable(study, callee);
}

}  // namespace cofit

#endif  // COFIT_COMMON_PROTOCOL_DIALS_H_
