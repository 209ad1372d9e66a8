#include "cli/deploy/folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "common/error.h"
#include "common/files.h"
#include "common/text.h"

namespace cofit {
namespace {

namespace fs = std::filesystem;

absl::Status CannotDeploy(const char* verb, const fs::path& path, const std::error_code& cause) {
  return BadInput("{}: cannot {} it: {}. Check the path and its permissions.", path.string(), verb,
                  cause.message());
}

absl::Status HandToImage(const fs::path& path) {
  if (lchown(path.c_str(), kImageUser, kImageUser) == 0) return absl::OkStatus();
  return CannotDeploy("change the owner of", path, {errno, std::generic_category()});
}

absl::Status WriteDeployed(const fs::path& path, const DeployedFile& file, bool image_owns) {
  const bool is_private = file.kind == DeployedFile::kPrivate || file.kind == DeployedFile::kKey;
  const fs::path parent = path.parent_path();
  std::error_code error;
  fs::create_directories(parent, error);
  if (!error && is_private) fs::permissions(parent, fs::perms::owner_all, error);
  if (error) return CannotDeploy("make", parent, error);
  const int mode = is_private ? 0600 : file.kind == DeployedFile::kScript ? 0755 : 0644;
  RETURN_IF_ERROR(WriteFile(path, file.contents, mode));
  if (!is_private || !image_owns) return absl::OkStatus();
  RETURN_IF_ERROR(HandToImage(parent));
  return HandToImage(path);
}

}  // namespace

absl::Status WriteFolder(const std::string& folder, const std::vector<DeployedFile>& files,
                         const FolderOptions& options) {
  std::vector<const DeployedFile*> pending;
  std::vector<std::string> different;
  for (const DeployedFile& file : files) {
    const fs::path path = fs::path(folder) / file.path;
    if (std::error_code ignored; fs::exists(fs::symlink_status(path, ignored))) {
      const absl::StatusOr<std::string> present = ReadFile(path, file.contents.size());
      if (present.ok() && *present == file.contents) continue;
      if (file.kind == DeployedFile::kKey) {
        return BadInput(
            "{} is another key, and a key is never overwritten. Move it away, or choose another "
            "--out.",
            path.string());
      }
      different.push_back(file.path);
    }
    pending.push_back(&file);
  }
  if (!different.empty() && !options.force) {
    return BadInput(
        "nothing was written, since these files in {} would change: {}. Choose another --out, or "
        "pass --force to replace them.",
        folder, ListOf(different));
  }
  // A container's user may not be this one, and must still be able to read the study.
  const absl::Cleanup restore = [mask = umask(022)] { umask(mask); };
  for (const DeployedFile* file : pending) {
    RETURN_IF_ERROR(WriteDeployed(fs::path(folder) / file->path, *file, options.image_owns));
  }
  return absl::OkStatus();
}

}  // namespace cofit
