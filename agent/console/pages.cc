#include "agent/console/pages.h"

#include <fmt/core.h>

#include "absl/strings/str_split.h"
#include "agent/console/brief.h"
#include "agent/report/plot/svg.h"

namespace cofit {
namespace {

using plot::Escape;

constexpr size_t kLatestEnded = 30;

constexpr char kConsoleStyle[] = R"(
body { max-width: 860px; margin: 0 auto; padding: 0 24px 64px; color: #222b35; background: white;
  font: 16px/1.5 "Helvetica Neue", Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
header { padding: 14px 0; margin-bottom: 26px; border-bottom: 1px solid #d5dae0; color: #56616d; }
h1 { margin: 0; font-size: 27px; line-height: 1.25; }
h2 { margin: 30px 0 8px; font-size: 19px; }
p, ul { margin: 8px 0; }
li { margin: 4px 0; }
a { color: #0067a3; }
.quiet { color: #56616d; }
.small { font-size: 13px; }
.box { margin: 18px 0; padding: 4px 16px 8px; border-left: 4px solid #0072b2; background: #eef5fa; }
.box h2 { margin-top: 10px; }
.good { border-color: #009e73; background: #eef8f4; }
.bad { border-color: #d55e00; background: #fdf1e8; }
table { width: 100%; border-collapse: collapse; table-layout: fixed; }
th, td { padding: 8px 12px 8px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #e3e7eb; }
th { color: #56616d; font-size: 14px; font-weight: normal; }
pre { padding: 12px; background: #f5f7f9; border: 1px solid #e3e7eb; font-size: 14px; white-space: pre-wrap; }
summary { margin: 4px 0; color: #0067a3; cursor: pointer; }
.choices { display: flex; flex-wrap: wrap; gap: 16px 40px; margin: 12px 0; }
.choices form { flex: 1 1 260px; }
textarea { display: block; box-sizing: border-box; width: 100%; margin: 6px 0 10px; font: inherit; }
button { padding: 9px 22px; border: 0; border-radius: 4px; color: white; background: #00795a; font: inherit; cursor: pointer; }
button.reject { background: #b34700; }
)";

// A page with a form on it is not reloaded, since that would lose what is being typed.
std::string ConsolePage(const PageContext& context, const std::string& title,
                        const std::string& body, bool reloads) {
  return fmt::format(
      R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
{}<title>{} - {} - cofit</title>
<style>{}</style>
</head>
<body>
<header><a href="{}">All studies</a> at <b>{}</b>, in the federation {}</header>
<main>
{}</main>
</body>
</html>
)",
      reloads ? "<meta http-equiv=\"refresh\" content=\"5\">\n" : "", Escape(title),
      Escape(context.member), kConsoleStyle, context.root, Escape(context.member),
      Escape(context.federation), body);
}

std::string StateInWords(const PageContext& context, const CaseView& view) {
  const bool running = view.State() == "running" && view.own.id() == context.running_id;
  return view.Explanation() + (running ? " It is " + context.progress + "." : "");
}

std::string StudiesTable(const PageContext& context, const std::vector<const CaseView*>& views) {
  std::string html =
      "<table>\n<tr><th style=\"width: 24%\">Study</th><th style=\"width: 13%\">Asked by</th>"
      "<th style=\"width: 21%\">Came</th><th>State</th></tr>\n";
  for (const CaseView* view : views) {
    const Brief brief = BriefOf(*view);
    const bool waits = view->State() == "waiting";
    html += fmt::format(
        "<tr><td><a href=\"{}{}/\">{}</a><br><span class=\"quiet "
        "small\">{:.12}</span></td><td>{}</td><td>{}</td><td>{}</td></tr>\n",
        context.root, Escape(view->own.id()),
        Escape(plot::Shorten(brief.title.empty() ? "(no name)" : brief.title, 60)),
        Escape(view->own.id()), Escape(brief.who), TimeText(view->own.received()),
        Escape(plot::Shorten(waits ? brief.verdict.heading + "." : StateInWords(context, *view),
                             200)));
  }
  return html + "</table>\n";
}

std::string SectionHtml(const Brief::Section& section) {
  std::string html = section.lead.empty() ? "" : "<p>" + Escape(section.lead) + "</p>\n";
  if (!section.items.empty()) html += "<ul>\n";
  for (const std::string& item : section.items) html += "<li>" + Escape(item) + "</li>\n";
  if (!section.items.empty()) html += "</ul>\n";
  const std::string heading = Escape(section.heading);
  if (section.detail)
    return fmt::format("<details><summary>{}</summary>\n{}</details>\n", heading, html);
  return heading.ends_with(':') ? "<p>" + heading + "</p>\n" + html
                                : "<h2>" + heading + "</h2>\n" + html;
}

std::string DecisionHtml(const CaseView& view, bool has_report) {
  const std::string state = view.State();
  if (view.own.has_ending() || view.rejection || has_report) return "";
  const bool waits = state == "waiting";
  std::string html = waits ? "<h2>Your decision</h2>\n" : "<h2>Stop this study</h2>\n";
  html += "<div class=\"choices\">\n";
  if (waits && view.review->fault() == v1::FAULT_UNSPECIFIED) {
    html +=
        R"(<form method="post" action="approve"><p>It runs once every site has agreed to this very text.
Until it has run, you can still reject it.</p><button>Approve</button></form>
)";
  }
  return html +
         R"(<form method="post" action="reject"><label>Why? The analyst and the other sites will read this.
<textarea name="why" rows="2" maxlength="1000"></textarea></label><button class="reject">Reject</button></form>
</div>
)";
}

}  // namespace

std::string InboxPage(const PageContext& context, const std::vector<CaseView>& views, bool whole) {
  std::vector<const CaseView*> waiting, open, ended;
  for (const CaseView& view : views)
    (view.own.has_ending() ? ended : view.State() == "waiting" ? waiting : open).push_back(&view);
  std::ranges::reverse(ended);
  const size_t all_ended = ended.size();
  if (!whole) ended.resize(std::min(all_ended, kLatestEnded));

  std::string html = "<h1>Studies</h1>\n<h2>Waiting for your decision</h2>\n";
  html += waiting.empty() ? "<p class=\"quiet\">Nothing is waiting for you.</p>\n"
                          : StudiesTable(context, waiting);
  if (!open.empty()) html += "<h2>Under way</h2>\n" + StudiesTable(context, open);
  if (!ended.empty()) html += "<h2>History</h2>\n" + StudiesTable(context, ended);
  if (ended.size() < all_ended)
    html += fmt::format("<p><a href=\"{}all\">Show all {}</a></p>\n", context.root, all_ended);
  return ConsolePage(context,
                     waiting.empty() ? "Studies" : fmt::format("({}) Studies", waiting.size()),
                     html, !whole);
}

std::string StudyPage(const PageContext& context, const CaseView& view, bool has_report) {
  const Brief brief = BriefOf(view);
  std::string html = fmt::format(
      "<h1>{}</h1>\n<p>Asked by <b>{}</b> on {}.</p>\n<p><b>{}</b>{}</p>\n", Escape(brief.title),
      Escape(brief.who), TimeText(view.own.received()), Escape(StateInWords(context, view)),
      has_report ? " <a href=\"report\">Read the report</a>." : "");
  const Brief::Tone tone = brief.verdict.tone;
  html += fmt::format("<div class=\"box {}\">\n{}</div>\n",
                      tone == Brief::Tone::kGood  ? "good"
                      : tone == Brief::Tone::kBad ? "bad"
                                                  : "",
                      SectionHtml(brief.verdict));
  for (const Brief::Section& section : brief.sections) html += SectionHtml(section);
  html +=
      "<h2>The study in full</h2>\n<p class=\"quiet\">The analyst wrote this, with its name and "
      "any comments.</p>\n<pre>";
  for (const auto line : absl::StrSplit(brief.text, '\n')) html += Escape(std::string(line)) + "\n";
  html += fmt::format("</pre>\n<p class=\"quiet small\">Study {}. Signed with the key {}.</p>\n",
                      Escape(view.own.id()), Escape(brief.fingerprint));
  return ConsolePage(context, brief.title, html + DecisionHtml(view, has_report),
                     view.State() == "checking");
}

std::string MessagePage(const PageContext& context, const std::string& message) {
  return ConsolePage(context, "Not done",
                     "<div class=\"box bad\"><p>" + Escape(message) + "</p></div>\n", false);
}

}  // namespace cofit
