#include "cli/policy_note.h"

#include <map>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/privacy/policy.h"
#include "common/log.h"

namespace cofit {

PolicyNote::PolicyNote(const Study& study)
    : study_(study), neighbour_vectors_(ShowsNeighbourVectors(study)) {}

Observer PolicyNote::Watching(Observer observer) {
  observer.on_bandwidth = [this](double automatic) {
    automatic_bandwidth_ = automatic;
    return absl::OkStatus();
  };
  return observer;
}

std::string PolicyNote::Keys(const Site& site, const SiteData& data) const {
  Decisions all = JudgeRows(site.policy, study_.model, data.design, Effort::kBrief);
  for (const Decisions& more : {JudgeStudy(site.policy, study_, neighbour_vectors_),
                                JudgeBandwidth(site.policy, study_.model, automatic_bandwidth_)}) {
    all.insert(all.end(), more.begin(), more.end());
  }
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
