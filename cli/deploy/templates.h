// The files of deploy/templates and deploy/kubernetes/base, as they were at build time.
#ifndef COFIT_CLI_DEPLOY_TEMPLATES_H_
#define COFIT_CLI_DEPLOY_TEMPLATES_H_

#include <map>
#include <string>
#include <string_view>

namespace cofit {

// By their paths under deploy/.
const std::map<std::string_view, std::string_view>& EmbeddedFiles();

// deploy/templates/NAME with each {{key}} replaced. A key that has a line to itself stands for any
// number of whole lines.
std::string Fill(const std::string& name, const std::map<std::string, std::string>& values = {});

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_TEMPLATES_H_
