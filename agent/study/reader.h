// Reads a study file. docs/files.md describes each key.
#ifndef COFIT_AGENT_STUDY_READER_H_
#define COFIT_AGENT_STUDY_READER_H_

#include <string>

#include "absl/status/statusor.h"
#include "common/study.h"

namespace cofit {

absl::StatusOr<Study> ReadStudy(const std::string& path);

// With the public key of each certificate that it names. Only such a study has the digest that the
// services compare.
absl::StatusOr<Study> ReadPinnedStudy(const std::string& path);

}  // namespace cofit

#endif  // COFIT_AGENT_STUDY_READER_H_
