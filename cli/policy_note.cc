#include "cli/policy_note.h"

#include <map>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/privacy/policy.h"
#include "common/log.h"

namespace cofit {

PolicyNote::PolicyNote(const Study& study, const Site& site, const SiteData& data, bool complete) {
  policy_ = site.policy;
  const std::unique_ptr<Analysis> analysis = AnalysisOf(study);
  decisions_ = ApplyPolicy(policy_, study, analysis->Declare(data, complete), Effort::kBrief);
}

absl::Status PolicyNote::Review(std::string_view, const Decisions& decisions) {
  in_the_run_.insert(in_the_run_.end(), decisions.begin(), decisions.end());
  return absl::OkStatus();
}

std::string PolicyNote::Keys() const {
  Decisions all = decisions_;
  all.insert(all.end(), in_the_run_.begin(), in_the_run_.end());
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
