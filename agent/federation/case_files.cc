#include "agent/federation/case_files.h"

#include <google/protobuf/util/json_util.h>

#include <algorithm>
#include <filesystem>

#include "agent/federation/signed.h"
#include "agent/report/documents.h"
#include "agent/service/results.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/certificate.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr uint32_t kCaseFormat = 1;
constexpr char kCaseFile[] = "/case.json", kReviewFile[] = "/review.json",
               kCommonFile[] = "/common.json";
// Around the packed documents.
constexpr std::string_view kCommonHead = R"({"format": 1, "documents": )", kCommonTail = "}\n";

const char* FileOf(Choice choice) {
  return choice == Choice::kApprove ? "/approved.json" : "/rejected.json";
}

bool Exists(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

template <typename Record>
absl::Status WriteRecord(const std::string& path, Record record) {
  record.set_format(kCaseFormat);
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = options.preserve_proto_field_names = true;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(record, &json, options).ok())
    return absl::InternalError(path + ": cannot be put as JSON.");
  RETURN_IF_ERROR(PrepareFolder(std::filesystem::path(path).parent_path()));
  return WriteFile(path, json);
}

template <typename Record>
absl::StatusOr<Record> ReadRecord(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string json, ReadFile(path));
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  Record record;
  if (!google::protobuf::util::JsonStringToMessage(json, &record, options).ok() ||
      record.format() == 0)
    return BadInput("{}: the file is damaged. Restore it, or move its folder away.", path);
  if (record.format() > kCaseFormat)
    return BadInput("{}: a later release of cofit wrote this file. Upgrade cofit.", path);
  return record;
}

template <typename Record>
std::optional<Record> IfRead(absl::StatusOr<Record> record) {
  return record.ok() ? std::optional(*std::move(record)) : std::nullopt;
}

}  // namespace

std::string TimeText(int64_t seconds_since_1970) {
  return DateText(Date(std::chrono::seconds(seconds_since_1970)));
}

std::string CaseView::State() const {
  if (own.has_ending()) {
    const v1::Fault fault = EndingOf(own).outcome().fault();
    return fault == v1::FAULT_UNSPECIFIED ? "done"
           : fault == v1::FAULT_REFUSED   ? "refused"
                                          : "failed";
  }
  if (rejection) return "refused";
  if (own.running()) return "running";
  if (own.undecided().empty()) return "queued";
  if (own.agreed() || approval) return "approved";
  return review ? "waiting" : "checking";
}

std::string CaseView::Explanation() const {
  const std::string state = State();
  if (state == "done") return "The study has run, and every member has the result.";
  if (own.has_ending()) return "It has ended: " + own.outcome();
  if (state == "refused") return "You have rejected it. The agent has yet to tell the others.";
  if (state == "running") return "Every member has agreed, and it is this study's turn.";
  if (state == "queued") return "Every member has agreed. It waits for its turn.";
  if (state == "waiting") return "It waits for your decision.";
  if (state == "checking") return "The agent is checking it against your table and your policy.";
  if (!own.agreed()) return "You have approved it. The agent has yet to act on that.";
  const std::vector<std::string> others(own.undecided().begin(), own.undecided().end());
  return "This site has agreed. It waits for " + ListOf(others) + ".";
}

absl::Status CaseFiles::Check() const {
  if (Exists(Root())) return absl::OkStatus();
  return BadInput(
      "{}: no standing agent keeps its studies here. Name the folder that `cofit agent --serve` "
      "has as --out.",
      folder_);
}

// A folder without its case was left by a crash, before anyone was told of it.
std::vector<std::string> CaseFiles::Ids() const {
  std::vector<std::string> ids;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(Root(), ignored)) {
    const std::string name = entry.path().filename();
    if (name.size() == kIdDigits && Exists(FolderOf(name) + kCaseFile)) ids.push_back(name);
  }
  return ids;
}

absl::StatusOr<std::string> CaseFiles::Resolve(const std::string& start) const {
  if (!StartsAnId(start))
    return BadInput("{} is no study's id. Give its first six digits or more.", Quoted(start));
  std::vector<std::string> ids = start.size() == kIdDigits ? std::vector{start} : Ids();
  std::erase_if(ids, [&](const std::string& id) {
    return !id.starts_with(start) || !Exists(FolderOf(id) + kCaseFile);
  });
  if (ids.size() == 1) return ids[0];
  if (ids.empty())
    return BadInput("{0} has no study {1}. `cofit inbox {0}` lists them.", folder_, start);
  return BadInput("the ids of {} studies start with {}. Give more digits.", ids.size(), start);
}

absl::StatusOr<v1::Case> CaseFiles::Load(const std::string& id) const {
  return ReadRecord<v1::Case>(FolderOf(id) + kCaseFile);
}

absl::StatusOr<CaseView> CaseFiles::View(const std::string& id) const {
  ASSIGN_OR_RETURN(const v1::Case own, Load(id));
  CaseView view = Complete(own);
  const std::string sites = ReadFile(FolderOf(id) + "/site.json").value_or("");
  for (const SiteSummary& site : ParseSitesJson(sites))
    std::ranges::transform(site.warnings, std::back_inserter(view.own_warnings), Visible);
  return view;
}

CaseView CaseFiles::Complete(const v1::Case& own) const {
  const std::string& id = own.id();
  return CaseView{own, ProposalOf(own), IfRead(ReadRecord<v1::Review>(FolderOf(id) + kReviewFile)),
                  DecisionOn(id, Choice::kApprove), DecisionOn(id, Choice::kReject)};
}

absl::Status CaseFiles::ForEach(absl::FunctionRef<void(const v1::Case&)> visit) const {
  std::vector<v1::Case> cases;
  for (const std::string& id : Ids()) {
    ASSIGN_OR_RETURN(cases.emplace_back(), Load(id));
  }
  std::map<std::tuple<int64_t, int64_t, std::string>, const v1::Case*> in_order;
  for (const v1::Case& own : cases)
    in_order[{own.received(), ProposalOf(own).time(), own.id()}] = &own;
  for (const auto& [key, own] : in_order) visit(*own);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<CaseView>> CaseFiles::ViewAll() const {
  std::vector<CaseView> views;
  RETURN_IF_ERROR(ForEach([&](const v1::Case& own) { views.push_back(Complete(own)); }));
  return views;
}

absl::Status CaseFiles::Save(v1::Case own) const {
  const std::string path = FolderOf(own.id()) + kCaseFile;
  return WriteRecord(path, std::move(own));
}

absl::Status CaseFiles::SaveReview(const std::string& id, v1::Review review) const {
  return WriteRecord(FolderOf(id) + kReviewFile, std::move(review));
}

bool CaseFiles::HasReview(const std::string& id) const {
  return Exists(FolderOf(id) + kReviewFile);
}

absl::Status CaseFiles::Decide(const std::string& id, Choice choice, const std::string& by,
                               const std::string& why) const {
  ASSIGN_OR_RETURN(const CaseView view, View(id));
  if (choice == Choice::kApprove ? view.approval && !view.rejection : view.rejection.has_value())
    return absl::OkStatus();
  if (view.own.has_ending() || view.rejection || HasResult(id))
    return BadInput("it is too late to decide on the study {:.12}. {}", id, view.Explanation());
  if (why.size() > kLongestWhy)
    return BadInput("the reason has more than {} characters. Shorten it.", kLongestWhy);
  v1::StewardDecision decision;
  decision.set_time(Today().time_since_epoch().count());
  decision.set_by(Visible(by));
  decision.set_why(Visible(why));
  return WriteRecord(FolderOf(id) + FileOf(choice), decision);
}

// A rejection holds even if the agent may not read it.
std::optional<v1::StewardDecision> CaseFiles::DecisionOn(const std::string& id,
                                                         Choice choice) const {
  const std::string path = FolderOf(id) + FileOf(choice);
  if (!Exists(path)) return std::nullopt;
  const auto decision = IfRead(ReadRecord<v1::StewardDecision>(path));
  return choice == Choice::kReject ? decision.value_or(v1::StewardDecision()) : decision;
}

absl::Status CaseFiles::SaveCommonResult(const std::string& id, const std::string& packed) const {
  return WriteFile(FolderOf(id) + kCommonFile,
                   fmt::format("{}{}{}", kCommonHead, packed, kCommonTail));
}

absl::StatusOr<std::string> CaseFiles::CommonResult(const std::string& id) const {
  const std::string path = FolderOf(id) + kCommonFile;
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path));
  if (!text.starts_with(kCommonHead) || !text.ends_with(kCommonTail))
    return BadInput("{}: the file is damaged, or a later release of cofit wrote it.", path);
  return text.substr(kCommonHead.size(), text.size() - kCommonHead.size() - kCommonTail.size());
}

bool CaseFiles::HasResult(const std::string& id) const {
  return Exists(FolderOf(id) + kCommonFile);
}

}  // namespace cofit
