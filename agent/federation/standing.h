// An agent that stays up, for study after study.
#ifndef COFIT_AGENT_FEDERATION_STANDING_H_
#define COFIT_AGENT_FEDERATION_STANDING_H_

#include <functional>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "agent/service/service.h"
#include "cofit/v1/federation.pb.h"

namespace cofit {

struct StandingOptions {
  std::string site_path;
  std::string folder;
  ProblemMaker make_problem;
  // The rest are called on the calling thread. The agent has its folder and its port.
  std::function<absl::Status(const std::string& member)> on_ready;
  std::function<void(const Vitals&)> on_vitals;
  // Told often which study has its turn, if any, and how far it is in words.
  std::function<void(const std::string& id, const std::string& progress)> on_progress;
};

// Returns only if it cannot start, or `process` asks it to stop. Of `process` it also uses the exit
// statuses, and Exit() if the audit log cannot be written.
absl::Status ServeFederation(const Study& federation, const StandingOptions& options,
                             Host& process);

// Fails if a federation's parties could not all reach each other.
absl::Status CheckFederation(const Study& federation);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_STANDING_H_
