#ifndef COFIT_COMMON_PROTOCOL_DIALS_H_
#define COFIT_COMMON_PROTOCOL_DIALS_H_

#include "common/study.h"

namespace cofit {

// Of two neighbours the later dials the earlier, unless only the later has an address.
inline bool Dials(const Study& study, int from, int to) {
  if (study.members[to].address.empty()) return false;
  return from > to || study.members[from].address.empty();
}

}  // namespace cofit

#endif  // COFIT_COMMON_PROTOCOL_DIALS_H_
