#include "agent/service/results.h"

#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "common/error.h"
#include "common/files.h"

namespace cofit {

namespace {

// Makes the folders of a study's tables and figures. An earlier run's would no longer go with the
// result, so they are removed.
absl::Status ClearExhibits(const Documents& documents, const std::string& folder) {
  if (documents.files.empty()) return absl::OkStatus();
  for (const auto& [name, ending] : {std::pair(kTablesFolder, ".csv"), {kFiguresFolder, ".svg"}}) {
    RETURN_IF_ERROR(PrepareFolder(folder + "/" + name));
    std::error_code error;
    for (const auto& entry : std::filesystem::directory_iterator(folder + "/" + name, error)) {
      if (entry.path().extension() == ending) RETURN_IF_ERROR(RemoveFile(entry.path()));
    }
  }
  return absl::OkStatus();
}

}  // namespace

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
  if (!answered && !documents.partly_answered && std::filesystem::exists(folder + "/result.json")) {
    write("failed.json", documents.json);
    write("failed.html", page);
    return status;
  }
  write("result.json", documents.json);
  write("report.html", page);
  if (!documents.csv.empty()) write("coefficients.csv", documents.csv);
  if (!documents.sites.empty()) write("site.json", SitesJson(documents.sites));
  status.Update(ClearExhibits(documents, folder));
  for (const auto& [name, contents] : documents.files) write(name.c_str(), contents);
  for (const char* stale : {"/failed.json", "/failed.html"})
    status.Update(RemoveFile(folder + stale));
  return status;
}

}  // namespace cofit
