// Which cofit this is.
#ifndef COFIT_CLI_VERSION_H_
#define COFIT_CLI_VERSION_H_

#include <string>

namespace cofit {

// Such as "0.1.0".
std::string Version();

// What `cofit --version` prints.
std::string VersionReport();

}  // namespace cofit

#endif  // COFIT_CLI_VERSION_H_
