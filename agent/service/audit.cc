#include "agent/service/audit.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <ctime>
#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/ascii.h"
#include "common/error.h"
#include "common/identity/identity.h"
#include "common/identity/pins.h"

namespace cofit {
namespace {

using Json = nlohmann::ordered_json;

constexpr std::chrono::seconds kTotalsPeriod(5);

std::string Now() {
  const std::time_t now = std::time(nullptr);
  std::tm utc{};
  char text[32];
  return {text, std::strftime(text, sizeof text, "%FT%TZ", gmtime_r(&now, &utc))};
}

Json PartyJson(const std::string& name, const Endpoint& party) {
  return {{"name", name},
          {"address", party.address},
          {"fingerprint", party.public_key.empty() ? Json() : Json(Fingerprint(party.public_key))}};
}

Json SortJson(const Sent& sent, const std::vector<std::string>& names) {
  Json json = {{"epoch", sent.epoch},
               {"to", sent.peer < 0 ? "coordinator" : names[sent.peer]},
               {"kind", absl::AsciiStrToLower(std::string(sent.kind))}};
  if (!sent.content.empty()) json["content"] = absl::AsciiStrToLower(std::string(sent.content));
  return json;
}

}  // namespace

AuditLog::~AuditLog() {
  if (file_ >= 0) close(file_);
}

absl::Status AuditLog::Failure() const {
  return BadInput(
      "{}: the audit log cannot be written ({}), so this agent takes no part. Mend that, or choose "
      "another --out.",
      path_, std::strerror(errno));
}

absl::Status AuditLog::Append(std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(file_, text.data(), text.size());
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return Failure();
    text.remove_prefix(written);
  }
  return absl::OkStatus();
}

template <typename Fields>
absl::Status AuditLog::Write(std::string_view event, const Fields& fields) {
  Json line = {{"time", Now()}, {"event", event}};
  if (!digest_.empty()) line["digest"] = digest_;
  if (!proposal_.empty()) line["proposal"] = proposal_;
  line.update(fields);
  return Append(line.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n");
}

absl::Status AuditLog::OpenFile(const std::string& folder) {
  path_ = folder + "/audit.jsonl";
  file_ = open(path_.c_str(), O_RDWR | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
  if (file_ < 0) return Failure();
  // A line that a crash tore must not swallow the next.
  char last = '\n';
  const off_t size = lseek(file_, 0, SEEK_END);
  const bool torn = size > 0 && pread(file_, &last, 1, size - 1) == 1 && last != '\n';
  return Append(torn ? "\n" : "");
}

// A pipe to a log collector cannot be synced.
absl::Status AuditLog::Sync() {
  return fsync(file_) == 0 || errno == EINVAL ? absl::OkStatus() : Failure();
}

absl::Status AuditLog::NoteOutsideARun(const std::string& folder, std::string_view event,
                                       const std::map<std::string, std::string>& fields) {
  AuditLog log;
  const absl::MutexLock lock(&log.mutex_);
  RETURN_IF_ERROR(log.OpenFile(folder));
  RETURN_IF_ERROR(log.Write(event, Json(fields)));
  return log.Sync();
}

absl::Status AuditLog::Open(const std::string& folder, const Study& study, int self) {
  if (folder.empty()) return absl::OkStatus();
  const absl::MutexLock lock(&mutex_);
  digest_ = Digest(study);
  proposal_ = study.run_digest.substr(0, study.run_digest.size() / 2);
  names_ = study.MemberNames();
  totals_due_ = Clock::now() + kTotalsPeriod;
  absl::Status status = OpenFile(folder);
  if (file_ < 0) return status;
  Json peers = Json::array();
  for (int i = 0; i < names_.size(); ++i) {
    if (i != self) peers.push_back(PartyJson(names_[i], study.members[i]));
  }
  status.Update(Write("start", Json{{"study", study.name},
                                    {"model", ModelLines(study)},
                                    {"method", Name(study.method.kind)},
                                    {"secured", Secured(study)},
                                    {"self", PartyJson(names_[self], study.members[self])},
                                    {"coordinator", PartyJson("coordinator", study.coordinator)},
                                    {"peers", peers}}));
  if (!status.ok()) close(std::exchange(file_, -1));
  return status;
}

absl::Status AuditLog::NoteDeclaration(const Declaration& declaration) {
  const absl::MutexLock lock(&mutex_);
  if (file_ < 0) return absl::OkStatus();
  Json releases = Json::array();
  const auto add = [&](const Declaration& part) {
    for (const auto& [allowance, when, what] : part.releases) {
      releases.push_back({{"topic", allowance.topic->name},
                          {"content", ContentName(allowance.topic->content)},
                          {"masked", !allowance.unmasked},
                          {"most_numbers", allowance.longest},
                          {"when", when},
                          {"what", what}});
      if (!part.name.empty()) releases.back()["of"] = part.name;
    }
  };
  add(declaration);
  for (const Declaration& part : declaration.parts) add(part);
  return Write("declaration", Json{{"columns", declaration.columns}, {"releases", releases}});
}

absl::Status AuditLog::NotePolicy(std::string_view subject, const PolicySettings& policy,
                                  const Decisions& decisions) {
  const absl::MutexLock lock(&mutex_);
  if (file_ < 0) return absl::OkStatus();
  const std::vector<std::string> refused = RefusingKeys(decisions);
  std::vector<std::string> allowed;
  for (const Decision& decision : decisions) {
    if (decision.allowed) allowed.push_back(decision.key);
  }
  Json settings = {{"min_rows", policy.min_rows},
                   {"min_level_rows", policy.min_level_rows},
                   {"min_members", policy.min_members},
                   {"max_terms_per_row", policy.max_terms_per_row},
                   {"count", policy.pooled ? "pooled" : "site"},
                   {"allow", policy.allow}};
  if (policy.columns) settings["columns"] = *policy.columns;
  return Write("policy", Json{{"subject", subject},
                              {"decision", refused.empty() ? "accepted" : "refused"},
                              {"refused", refused},
                              {"allowed", allowed},
                              {"settings", settings}});
}

absl::Status AuditLog::NoteSent(const Sent& sent) {
  const absl::MutexLock lock(&mutex_);
  if (file_ < 0) return absl::OkStatus();
  Tally& tally = tallies_[{sent.epoch, sent.peer, sent.kind, sent.content}];
  tally.bytes += sent.bytes;
  if (tally.messages++ == 0) {
    Json first = SortJson(sent, names_);
    first["bytes"] = sent.bytes;
    RETURN_IF_ERROR(Write("first", first));
  }
  return Clock::now() < totals_due_ ? absl::OkStatus() : WriteTotals();
}

absl::Status AuditLog::WriteTotals() {
  totals_due_ = Clock::now() + kTotalsPeriod;
  Json all = Json::array();
  for (const auto& [sort, tally] : tallies_) {
    const auto& [epoch, peer, kind, content] = sort;
    Json entry = SortJson({peer, kind, content, epoch}, names_);
    entry["messages"] = tally.messages;
    entry["bytes"] = tally.bytes;
    all.push_back(std::move(entry));
  }
  return Write("totals", Json{{"sent", all}});
}

absl::Status AuditLog::Close(const absl::Status& ending, int exit_status) {
  const absl::MutexLock lock(&mutex_);
  if (file_ < 0) return absl::OkStatus();
  absl::Status status = WriteTotals();
  const Json end =
      KindOf(ending) == ErrorKind::kStopped ? Json{{"stopped", true}} : Json{{"exit", exit_status}};
  status.Update(Write("end", end));
  if (status.ok()) status = Sync();
  close(std::exchange(file_, -1));
  return status;
}

}  // namespace cofit
