// The files of deploy/templates and deploy/kubernetes/base, as they were at build time.
#ifndef COFIT_CLI_DEPLOY_TEMPLATES_H_
#define COFIT_CLI_DEPLOY_TEMPLATES_H_

#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace cofit {

// By their paths under deploy/.
const std::map<std::string_view, std::string_view>& EmbeddedFiles();

// deploy/templates/NAME with each {{key}} replaced. A key that has a line to itself stands for any
// number of whole lines.
std::string Fill(const std::string& name, const std::map<std::string, std::string>& values = {});

// The lines of a YAML list, each with `prefix` before its item.
std::string YamlList(int indent, const std::vector<std::string>& items,
                     const std::string& prefix = "");

// A YAML key above its lines; nothing if there are none.
std::string YamlSection(int indent, const std::string& key, const std::string& lines);

}  // namespace cofit

#endif  // COFIT_CLI_DEPLOY_TEMPLATES_H_
