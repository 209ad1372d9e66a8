// Reads a study file, or a federation file. docs/files.md describes each key.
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

// These have their keys pinned too.
absl::StatusOr<Study> ReadFederation(const std::string& path);
absl::StatusOr<Study> ReadStudyOrFederation(const std::string& path);
bool IsFederationFile(const std::string& path);

// The study that `text` proposes, with the federation's parties, dictionary and network. It opens
// no file; `path` is for messages, and names a study that has no name.
absl::StatusOr<Study> ReadProposedStudy(std::string_view text, const std::string& path,
                                        const Study& federation);

}  // namespace cofit

#endif  // COFIT_AGENT_STUDY_READER_H_
