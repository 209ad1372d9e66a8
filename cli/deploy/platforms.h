// Writes a deployment for each platform. Both give the commands that start it, one to a line.
#ifndef COFIT_CLI_DEPLOY_PLATFORMS_H_
#define COFIT_CLI_DEPLOY_PLATFORMS_H_

#include <string>

#include "absl/status/statusor.h"
#include "cli/deploy/plan.h"

namespace cofit {

absl::StatusOr<std::string> DeployCompose(const DeployOrder& order, bool force);
absl::StatusOr<std::string> DeployKubernetes(const DeployOrder& order, bool force);

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_PLATFORMS_H_
