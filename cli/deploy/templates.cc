#include "cli/deploy/templates.h"

#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace cofit {

const std::map<std::string_view, std::string_view>& EmbeddedFiles() {
  static const std::map<std::string_view, std::string_view> files = {
#include "cli/deploy/templates.inc"
  };
  return files;
}

std::string Fill(const std::string& name, const std::map<std::string, std::string>& values) {
  const std::string text(EmbeddedFiles().at("templates/" + name));
  std::vector<std::pair<std::string, std::string>> replacements;
  for (const auto& [key, value] : values) {
    const std::string slot = "{{" + key + "}}";
    const bool whole_line = text.find("\n" + slot + "\n") != std::string::npos;
    replacements.emplace_back(whole_line ? slot + "\n" : slot, value);
  }
  return absl::StrReplaceAll(text, replacements);
}

std::string YamlList(int indent, const std::vector<std::string>& items, const std::string& prefix) {
  std::string text;
  for (const std::string& item : items) {
    absl::StrAppend(&text, std::string(indent, ' '), "- ", prefix, item, "\n");
  }
  return text;
}

std::string YamlSection(int indent, const std::string& key, const std::string& lines) {
  return lines.empty() ? "" : absl::StrCat(std::string(indent, ' '), key, ":\n", lines);
}

}  // namespace cofit
