#include "agent/console/brief.h"

#include <fmt/core.h>

#include "absl/strings/str_replace.h"
#include "common/text.h"

namespace cofit {
namespace {

std::vector<std::string> Items(const google::protobuf::RepeatedPtrField<std::string>& items) {
  return {items.begin(), items.end()};
}

Brief::Section VerdictOf(const CaseView& view) {
  if (!view.own.own_fault().empty())
    return {"It failed at this site",
            "The others were told only the kind of fault.",
            {view.own.own_fault()},
            Brief::Tone::kBad};
  if (!view.own_warnings.empty())
    return {
        "Check your table",
        "The study has run, but its result may be wrong. Only this site sees this. If the table "
        "is at fault, tell the analyst.",
        view.own_warnings, Brief::Tone::kBad};
  if (!view.review)
    return {"Not checked", "The agent has not held this study against your table and your policy."};
  const v1::Review& review = *view.review;
  if (review.fault() == v1::FAULT_UNSPECIFIED) {
    return {
        "Your policy and your ledger allow it",
        fmt::format(
            "{}The agent found nothing that your policy forbids, in the study alone or beside your "
            "earlier ones. No such check is a proof, and none can judge the study's purpose.",
            review.rows() > 0 ? fmt::format("It would use up to {} of your rows. ", review.rows())
                              : ""),
        Items(review.cautions()), Brief::Tone::kGood};
  }
  const bool refused = review.fault() == v1::FAULT_REFUSED;
  return {
      refused ? "Your policy or your ledger refuses it" : "It cannot run at this site",
      view.own.has_ending()
          ? "These details stay at this site."
          : "It will not run, even if you approve. Nobody else knows this yet, and these details "
            "stay at this site. "
            "Reject it, or have the table or the site file mended: the agent then checks again.",
      Items(review.faults()), Brief::Tone::kBad};
}

std::vector<std::string> HistoryOf(const CaseView& view) {
  std::vector<std::string> items = {TimeText(view.own.received()) + ": it came to this site."};
  if (const auto& made = view.approval)
    items.push_back(fmt::format("{}: approved by {}.", TimeText(made->time()), made->by()));
  if (view.own.agreed() && !view.approval)
    items.emplace_back("It is plain, so your policy agreed to it unasked.");
  if (const auto& made = view.rejection)
    items.push_back(
        fmt::format("{}: rejected by {}. {}", TimeText(made->time()), made->by(), made->why()));
  if (!view.own.undecided().empty())
    items.push_back((view.own.has_ending() ? "Did not agree: " : "Yet to agree: ") +
                    ListOf(Items(view.own.undecided()), 100) + ".");
  return items;
}

}  // namespace

Brief BriefOf(const CaseView& view) {
  const v1::Review review = view.review.value_or(v1::Review());
  Brief brief{.title = absl::StrReplaceAll(Visible(view.proposal.name()), {{"\n", " "}}),
              .who = Visible(view.proposal.analyst()),
              .fingerprint = review.fingerprint(),
              .verdict = VerdictOf(view),
              .text = Visible(absl::StrReplaceAll(view.proposal.text(), {{"\r\n", "\n"}}))};
  std::vector<Brief::Section>& sections = brief.sections;
  if (!review.questions().empty())
    sections.push_back({"What it asks", "", Items(review.questions())});
  if (!review.not_plain().empty()) {
    sections.push_back({"What to look at closely",
                        "This is not a plain study. If you do not see why it needs the following, "
                        "ask the analyst.",
                        Items(review.not_plain())});
  }
  if (!review.releases().empty()) {
    sections.push_back(
        {"What leaves this site",
         review.shows_this_site()
             ? "In this study, others would see sums of THIS SITE ALONE, and not only totals of "
               "all sites. Read the lists below."
             : "No row is sent. Your agent sends sums over your rows, masked so that the other "
               "members see only the total of all sites. They and the analyst get the result."});
  }
  for (const v1::Passage& passage : review.releases()) {
    const bool columns = &passage == &review.releases(0) && passage.items_size() == 1;
    sections.push_back({.heading = passage.heading(),
                        .items = Items(passage.items()),
                        .detail = !columns && !review.shows_this_site()});
  }
  sections.push_back({"Decisions", "", HistoryOf(view)});
  return brief;
}

// Each line of the study is marked, so that none can pass for the agent's own.
std::string BriefText(const CaseView& view) {
  Brief brief = BriefOf(view);
  std::string text = fmt::format(
      "study:   {}\nid:      {}\nanalyst: {}, with the key {}\nstate:   {}. {}\n", brief.title,
      view.own.id(), brief.who, brief.fingerprint, view.State(), view.Explanation());
  brief.sections.insert(brief.sections.begin(), brief.verdict);
  for (const Brief::Section& section : brief.sections) {
    text += fmt::format("\n{}\n", section.heading);
    if (!section.lead.empty()) text += Wrapped(section.lead, "  ", "  ");
    for (const std::string& item : section.items) text += Wrapped(item, "  - ", "    ");
  }
  return text + "\nThe study in full\n  | " + absl::StrReplaceAll(brief.text, {{"\n", "\n  | "}}) +
         "\n";
}

}  // namespace cofit
