// What can be said of a proposed study without any site's table. The analyst and every agent come
// to the same answer.
#ifndef COFIT_AGENT_FEDERATION_ADMISSION_H_
#define COFIT_AGENT_FEDERATION_ADMISSION_H_

#include <string>

#include "absl/status/statusor.h"
#include "agent/solve/site_data.h"
#include "common/study.h"

namespace cofit {

// Reads the study, and holds it against the federation's dictionary and limits. `path` is only for
// messages.
absl::StatusOr<Study> AdmitStudy(const std::string& text, const std::string& path,
                                 const Study& federation);

// With "." in a formula, the terms are known only once a table is read.
absl::Status CheckTerms(const SiteData& data, const Study& federation);

// A study that reads each column of the dictionary, to check a site's table by.
Study StudyOfDictionary(const Study& federation);

// Those that the dictionary lists, or gives levels or a range, perhaps more than once.
std::vector<std::string> DictionaryColumns(const Study& federation);

}  // namespace cofit

#endif  // COFIT_AGENT_FEDERATION_ADMISSION_H_
