// The README of a deployment's folder: the commands of its operator, stewards and analysts.
#ifndef COFIT_CLI_DEPLOY_GUIDE_H_
#define COFIT_CLI_DEPLOY_GUIDE_H_

#include <string>

#include "cli/deploy/folder.h"
#include "cli/deploy/plan.h"

namespace cofit {

// What depends on the platform.
struct Guide {
  std::string start;   // Shell commands, one to a line.
  std::string upkeep;  // Markdown.
  std::string enter;   // What goes before a command, to run it in the container of {party}.
  // The command that joins port {outer} of the user's loopback to port {inner} of {party}. Empty if
  // the platform publishes such ports on its host.
  std::string forward;
};

DeployedFile Readme(const Plan& plan, const Guide& guide);

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_GUIDE_H_
