// An analyst's side of a federation.
#ifndef COFIT_AGENT_FEDERATION_ANALYST_H_
#define COFIT_AGENT_FEDERATION_ANALYST_H_

#include <functional>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "agent/report/documents.h"
#include "cofit/v1/federation.pb.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

struct Analyst {
  std::string name;
  Identity identity;
};

// From the key file `path`, which must be one that the federation pins for an analyst. If it is
// empty, the first such key that is found.
absl::StatusOr<Analyst> LoadAnalyst(const Study& federation, const std::string& path);

// Reads the study, holds it against the dictionary and the limits, and signs it.
absl::StatusOr<v1::Signed> Propose(const std::string& path, const Study& federation,
                                   const Analyst& analyst);

struct Answer {
  v1::Standing standing;
  std::optional<Documents> documents;
};

// Asks one agent after another, and goes on to the next whenever a link is lost. `watch` is told
// the latest standing many times a second, and returns whether to wait for more. It fails if no
// agent answers for `patience` before any has the study; after that it waits for ever.
absl::StatusOr<Answer> Consult(const Study& federation, const Analyst& analyst,
                               const v1::ConsultRequest& request,
                               const std::function<bool(const v1::Standing&)>& watch);

// Such as "waiting for east, west to agree".
std::string StandingInWords(const v1::Standing& standing, const Study& federation);
std::string ProgressInWords(const v1::Progress& progress, const Study& federation);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_ANALYST_H_
