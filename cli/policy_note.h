// `fit` has all rows in one place and enforces no policy, but says what agents would refuse.
#ifndef COFIT_CLI_POLICY_NOTE_H_
#define COFIT_CLI_POLICY_NOTE_H_

#include <string>
#include <vector>

#include "agent/analysis/member.h"

namespace cofit {

// As the guard of a run, it notes the risks that come up and lets them pass.
class PolicyNote : public Guard {
 public:
  // The study must outlive the note.
  explicit PolicyNote(const Study& study)
      : study_(study), analysis_(AnalysisOf(study)), complete_(AlwaysComplete(study)) {}

  absl::Status Review(std::string_view subject, std::span<const Risk> risks) override;

  // After the run: the keys by which a site would refuse, with a space between them.
  std::string Keys(const Site& site, const SiteData& data) const;

  // One warning, from each member's keys; none if there are none.
  static void Print(const Study& study, const std::vector<std::string>& keys);

 private:
  const Study& study_;
  std::unique_ptr<Analysis> analysis_;
  bool complete_;
  std::vector<Risk> risks_;  // Each once: they are the same at every member.
};

}  // namespace cofit

#endif  // COFIT_CLI_POLICY_NOTE_H_
