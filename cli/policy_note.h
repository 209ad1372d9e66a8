// `fit` has all rows in one place and enforces no policy, but says what agents would refuse.
#ifndef COFIT_CLI_POLICY_NOTE_H_
#define COFIT_CLI_POLICY_NOTE_H_

#include <string>
#include <vector>

#include "agent/member.h"

namespace cofit {

class PolicyNote {
 public:
  // The study must outlive the note.
  explicit PolicyNote(const Study& study);

  // Has `observer` tell this note the automatic bandwidth.
  Observer Watching(Observer observer);

  // After the run: the keys by which a site would refuse, with a space between them.
  std::string Keys(const Site& site, const SiteData& data) const;

  // One warning, from each member's keys; none if there are none.
  static void Print(const Study& study, const std::vector<std::string>& keys);

 private:
  const Study& study_;
  bool neighbour_vectors_;
  double automatic_bandwidth_ = 0;
};

}  // namespace cofit

#endif  // COFIT_CLI_POLICY_NOTE_H_
