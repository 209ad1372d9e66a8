// A site's file, rewritten for the places that things have in a container.
#ifndef COFIT_CLI_DEPLOY_SITE_FILE_H_
#define COFIT_CLI_DEPLOY_SITE_FILE_H_

#include <string>

#include "absl/status/statusor.h"
#include "common/site.h"

namespace cofit {

// The new values of the keys of these names. An empty one is left out.
struct SitePlaces {
  std::string data;
  std::string key;
  std::string listen;
  std::string ledger;
};

// Every other key keeps its value. A site that is a bare table gets a file too.
absl::StatusOr<std::string> MovedSiteFile(const Site& site, const SitePlaces& places);

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_SITE_FILE_H_
