// Whole small files. Every error names the path and the cause.
#ifndef COFIT_COMMON_FILES_H_
#define COFIT_COMMON_FILES_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace cofit {

// Refuses a file of more than `most` bytes.
absl::StatusOr<std::string> ReadFile(const std::string& path, size_t most = size_t{1} << 30);

// As ReadFile, but gives UTF-8 without a byte order mark, also from a file in UTF-16.
absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t most = size_t{1} << 30);

// Writes, syncs and renames: after a crash `path` has its old or its new contents, never a part.
absl::Status WriteFile(const std::string& path, std::string_view contents, int mode = 0666);

// Deletes what a process that was killed inside WriteFile left in the folder.
void RemoveDrafts(const std::string& folder);

// A file that is absent is no error.
absl::Status RemoveFile(const std::string& path);

// Changes whenever the file does, unless that is within a moment of its last change.
std::string FileStamp(const std::string& path);
// Whether it is a regular file, and that moment is over.
bool HasSettled(const std::string& path);

// How this process opens `path`, which is written inside `file`.
std::string Beside(const std::string& file, const std::string& path);

// "west" for "data/west.csv".
std::string Stem(const std::string& path);

}  // namespace cofit

#endif  // COFIT_COMMON_FILES_H_
