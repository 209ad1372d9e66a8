// The files of a deployment, and how they are written without loss to what is there.
#ifndef COFIT_CLI_DEPLOY_FOLDER_H_
#define COFIT_CLI_DEPLOY_FOLDER_H_

#include <string>
#include <vector>

#include "absl/status/status.h"

namespace cofit {

// The user and group of the image.
inline constexpr int kImageUser = 65532;

struct DeployedFile {
  // A private file and its folder are closed to all but their owner. A key is also never replaced.
  enum Kind { kPublic, kScript, kPrivate, kKey };

  std::string path;  // Inside the deployment's folder.
  std::string contents;
  Kind kind = kPublic;
};

struct FolderOptions {
  bool force = false;       // Replaces files that differ.
  bool image_owns = false;  // Hands the private files to kImageUser, which only root can.
};

// Writes the files that are missing. If one that is there differs, it writes none.
absl::Status WriteFolder(const std::string& folder, const std::vector<DeployedFile>& files,
                         const FolderOptions& options);

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_FOLDER_H_
