// `fit` has all rows in one place and enforces no policy, but says what agents would refuse.
#ifndef COFIT_CLI_POLICY_NOTE_H_
#define COFIT_CLI_POLICY_NOTE_H_

#include <string>
#include <vector>

#include "agent/plan/member.h"

namespace cofit {

// As the guard of one member's run, it notes what the site's policy refuses and lets that pass.
class PolicyNote : public NoGuard {
 public:
  // `complete` is whether every graph of the study is.
  PolicyNote(const Study& study, const Site& site, const SiteData& data, bool complete);

  absl::Status Review(std::string_view subject, const Decisions& decisions) override;

  // After the run: the keys by which the site would refuse, with a space between them.
  std::string Keys() const;

  // One warning, from each member's keys; none if there are none.
  static void Print(const Study& study, const std::vector<std::string>& keys);

 private:
  Decisions in_the_run_;
};

}  // namespace cofit

#endif  // COFIT_CLI_POLICY_NOTE_H_
