#include "cli/deploy/guide.h"

#include <vector>

#include "absl/strings/str_replace.h"
#include "cli/deploy/templates.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

std::string Forward(const Guide& guide, const DeployedParty& party, int outer, int inner) {
  return absl::StrReplaceAll(guide.forward, {{"{party}", party.label},
                                             {"{outer}", std::to_string(outer)},
                                             {"{inner}", std::to_string(inner)}});
}

std::string ForSteward(const Guide& guide, const DeployedParty& party) {
  const int port = party.console_port;
  const bool on_host = guide.forward.empty();
  return Fill("guide/steward.md",
              {{"party", party.label},
               {"enter", absl::StrReplaceAll(guide.enter, {{"{party}", party.label}})},
               {"where", on_host ? "use a browser on this machine, or leave this running on yours"
                                 : "leave this running"},
               {"tunnel", on_host ? fmt::format("ssh -N -L {0}:127.0.0.1:{0} THIS-MACHINE\n", port)
                                  : Forward(guide, party, port, port) + "\n"}});
}

std::string ForAnalyst(const Plan& plan, const Guide& guide) {
  std::string entrance;
  for (const DeployedParty& party : plan.parties) {
    if (!plan.whole || !party.published) continue;
    entrance = fmt::format(
        "You reach {} at {}. The copy in `study/` has addresses that only the containers know.\n",
        party.label, party.published->ToString());
    if (!party.published->loopback() || guide.forward.empty()) continue;
    entrance += fmt::format("\nLeave this running:\n\n```sh\n{}\n```\n",
                            Forward(guide, party, party.published->port, kContainerPort));
  }
  return Fill("guide/analyst.md", {{"entrance", entrance}});
}

}  // namespace

DeployedFile Readme(const Plan& plan, const Guide& guide) {
  std::vector<std::string> labels;
  std::string others;
  for (const DeployedParty& party : plan.parties) {
    labels.push_back(party.label);
    if (party.console_port != 0) others += ForSteward(guide, party);
  }
  if (plan.federation) others += ForAnalyst(plan, guide);
  return {"README.md", Fill("guide/folder.md", {{"project", plan.project},
                                                {"parties", ListOf(labels)},
                                                {"image", plan.image},
                                                {"start", guide.start},
                                                {"upkeep", guide.upkeep},
                                                {"others", others}})};
}

}  // namespace cofit
