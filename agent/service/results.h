// The files of a result.
#ifndef COFIT_AGENT_SERVICE_RESULTS_H_
#define COFIT_AGENT_SERVICE_RESULTS_H_

#include <string>

#include "absl/status/status.h"
#include "agent/report/documents.h"

namespace cofit {

// Makes the folder, so that a run does not find at its end that it cannot. Both do nothing if the
// folder's name is empty.
absl::Status PrepareFolder(const std::string& folder);

// Writes all that it can, and gives the first failure. A run that has not `answered` never replaces
// an earlier one's files.
absl::Status WriteDocuments(const Documents& documents, bool answered, const std::string& folder);

}  // namespace cofit

#endif  // COFIT_AGENT_SERVICE_RESULTS_H_
