#include "cli/policy_note.h"

#include <map>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/privacy/policy.h"
#include "common/log.h"

namespace cofit {

absl::Status PolicyNote::Review(std::string_view, std::span<const Risk> risks) {
  for (const Risk& risk : risks) {
    if (std::ranges::count(risks_, risk.name, &Risk::name) == 0) risks_.push_back(risk);
  }
  return absl::OkStatus();
}

std::string PolicyNote::Keys(const Site& site, const SiteData& data) const {
  Declaration declaration = analysis_->Declare(data, complete_);
  declaration.risks.insert(declaration.risks.end(), risks_.begin(), risks_.end());
  const Decisions all = ApplyPolicy(site.policy, study_, declaration, Effort::kBrief);
  return absl::StrJoin(RefusingKeys(all), " ");
}

void PolicyNote::Print(const Study& study, const std::vector<std::string>& keys) {
  std::map<std::string, std::vector<std::string>> sites;
  for (size_t i = 0; i < keys.size(); ++i) {
    for (const auto key : absl::StrSplit(keys[i], ' ', absl::SkipEmpty())) {
      sites[std::string(key)].push_back(study.members[i].name);
    }
  }
  std::vector<std::string> parts;
  for (const auto& [key, names] : sites) {
    parts.push_back(
        fmt::format("{} ({})", key, names.size() == keys.size() ? "every site" : ListOf(names, 3)));
  }
  if (parts.empty()) return;
  Log(LogLevel::kWarning, "between organisations, policy would refuse this: {}. See `cofit check`.",
      ListOf(parts));
}

}  // namespace cofit
