#include "agent/service/results.h"

#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "common/error.h"
#include "common/files.h"

namespace cofit {

absl::Status PrepareFolder(const std::string& folder) {
  if (folder.empty()) return absl::OkStatus();
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (!error && access(folder.c_str(), W_OK | X_OK) != 0)
    error.assign(errno, std::generic_category());
  if (!error) return absl::OkStatus();
  return BadInput("{}: cannot write to this folder: {}. Choose another with --out.", folder,
                  error.message());
}

absl::Status WriteDocuments(const Documents& documents, bool answered, const std::string& folder) {
  if (folder.empty()) return absl::OkStatus();
  const std::string page = FinishPage(documents.page, documents.sites);
  absl::Status status;
  const auto write = [&](const char* name, const std::string& contents) {
    status.Update(WriteFile(folder + "/" + name, contents));
  };
  if (!answered && std::filesystem::exists(folder + "/result.json")) {
    write("failed.json", documents.json);
    write("failed.html", page);
    return status;
  }
  write("result.json", documents.json);
  write("report.html", page);
  if (!documents.csv.empty()) write("coefficients.csv", documents.csv);
  if (!documents.sites.empty()) write("site.json", SitesJson(documents.sites));
  for (const char* stale : {"/failed.json", "/failed.html"})
    status.Update(RemoveFile(folder + stale));
  return status;
}

}  // namespace cofit
