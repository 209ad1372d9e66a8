// Finds and reads a party's own key.
#ifndef COFIT_COMMON_IDENTITY_KEY_FILE_H_
#define COFIT_COMMON_IDENTITY_KEY_FILE_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "common/identity/identity.h"
#include "common/study.h"

namespace cofit {

// Refuses a file that everyone may read or write.
absl::StatusOr<Identity> ReadKey(const std::string& path);

// `named`, unless that is empty. Otherwise NAME.key beside `site_path` (which may be empty), the
// party's certificate or the study, or in the working directory.
absl::StatusOr<std::string> FindKey(const Study& study, int party, const std::string& named,
                                    const std::string& site_path);

enum class Dates { kMustHold, kIgnored };

// That key with the party's certificate, if it is the pinned key and the certificate holds today.
// Nothing for a study without certificates.
absl::StatusOr<std::optional<Identity>> LoadIdentity(const Study& study, int party,
                                                     const std::string& named,
                                                     const std::string& site_path = "",
                                                     Dates dates = Dates::kMustHold);

}  // namespace cofit

#endif  // COFIT_COMMON_IDENTITY_KEY_FILE_H_
