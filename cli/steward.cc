// The steward's commands, which work on a standing agent's folder.
#include <pwd.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "agent/console/brief.h"
#include "agent/console/console.h"
#include "cli/command.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

nlohmann::ordered_json CaseJson(const CaseView& view, bool in_full) {
  const auto list = [](const auto& items) {
    return std::vector<std::string>(items.begin(), items.end());
  };
  nlohmann::ordered_json json = {{"id", view.own.id()},
                                 {"study", view.proposal.name()},
                                 {"analyst", view.proposal.analyst()},
                                 {"state", view.State()},
                                 {"explanation", view.Explanation()},
                                 {"received", TimeText(view.own.received())},
                                 {"undecided", list(view.own.undecided())}};
  if (in_full) json["text"] = view.proposal.text();
  if (!view.review) return json;
  const v1::Review& review = *view.review;
  json["allowed"] = review.fault() == v1::FAULT_UNSPECIFIED;
  json["plain"] = review.not_plain().empty();
  if (!in_full) return json;
  json["faults"] = list(review.faults());
  json["not_plain"] = list(review.not_plain());
  for (const v1::Passage& passage : review.releases())
    json["releases"][passage.heading()] = list(passage.items());
  return json;
}

std::string InboxTable(const std::vector<CaseView>& views) {
  if (views.empty()) return "No study has been proposed.\n";
  size_t width = std::string_view("analyst").size();
  for (const CaseView& view : views) width = std::max(width, view.proposal.analyst().size());
  const auto line = [&](const auto&... cells) {
    return fmt::format("{1:12.12}  {2:20}  {3:8}  {4:{0}}  {5}\n", width, cells...);
  };
  std::string text = line("id", "came", "state", "analyst", "study");
  for (const CaseView& view : views) {
    const Brief brief = BriefOf(view);
    text +=
        line(view.own.id(), TimeText(view.own.received()), view.State(), brief.who, brief.title);
  }
  return text;
}

absl::Status ShowInbox(const Arguments& arguments) {
  const std::string& folder = arguments.operands[0];
  const CaseFiles files(folder);
  RETURN_IF_ERROR(files.Check());
  const auto print = [](const nlohmann::ordered_json& json) {
    return Print(json.dump(2, ' ', true) + "\n");
  };
  if (arguments.operands.size() == 2) {
    ASSIGN_OR_RETURN(const std::string id, files.Resolve(arguments.operands[1]));
    ASSIGN_OR_RETURN(const CaseView view, files.View(id));
    return arguments.Has("json") ? print(CaseJson(view, /*in_full=*/true)) : Print(BriefText(view));
  }
  ASSIGN_OR_RETURN(const std::vector<CaseView> views, files.ViewAll());
  if (!arguments.Has("json")) {
    const std::string link = ConsoleLink(folder);
    return Print(InboxTable(views) +
                 (link.empty() ? "" : "\nThe steward's page is at " + link + "\n"));
  }
  nlohmann::ordered_json all = nlohmann::ordered_json::array();
  for (const CaseView& view : views) all.push_back(CaseJson(view, /*in_full=*/false));
  return print(all);
}

std::string AccountName() {
  const passwd* account = getpwuid(getuid());
  return account != nullptr ? account->pw_name : fmt::format("user {}", getuid());
}

absl::Status NoteDecision(const Arguments& arguments, Choice choice) {
  const CaseFiles files(arguments.operands[0]);
  RETURN_IF_ERROR(files.Check());
  ASSIGN_OR_RETURN(const std::string id, files.Resolve(arguments.operands[1]));
  RETURN_IF_ERROR(files.Decide(id, choice, AccountName(), arguments.Get("why")));
  ASSIGN_OR_RETURN(const CaseView view, files.View(id));
  if (choice == Choice::kApprove && view.review && !view.review->faults().empty())
    Log(LogLevel::kWarning, "approval does not override this, so the study will end: {}",
        view.review->faults(0));
  return Print(fmt::format("{} {}, the study {:.12}.\n",
                           choice == Choice::kApprove ? "Approved" : "Rejected",
                           Quoted(BriefOf(view).title), id));
}

}  // namespace

Command InboxCommand() {
  return {"inbox",  "DIR [ID]", "List the studies at a standing agent, or show one in full.",
          1,        2,          {{"json", "", "print it as JSON"}},
          ShowInbox};
}

Command ApproveCommand() {
  return {"approve",
          "DIR ID",
          "Agree to a study, as this site's steward.",
          2,
          2,
          {},
          [](const Arguments& arguments) { return NoteDecision(arguments, Choice::kApprove); }};
}

Command RejectCommand() {
  return {"reject",
          "DIR ID",
          "Refuse a study, as this site's steward.",
          2,
          2,
          {{"why", "TEXT", "a reason, which the analyst and the other members will read"}},
          [](const Arguments& arguments) { return NoteDecision(arguments, Choice::kReject); }};
}

}  // namespace cofit
