#include "agent/service/service.h"

#include <algorithm>
#include <optional>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "agent/network/grpc/agent.h"
#include "agent/plan/member.h"
#include "agent/privacy/policy.h"
#include "agent/service/audit.h"
#include "agent/service/checkpoint_files.h"
#include "agent/service/ledger.h"
#include "agent/service/results.h"
#include "agent/service/trace_file.h"
#include "common/error.h"
#include "common/files.h"
#include "common/identity/key_file.h"
#include "common/log_format.h"

namespace cofit {
namespace {

// Such a study will be changed, and its checkpoints would only stand in the way.
bool LeavesNothingToResume(const absl::Status& ending, const Checkpoints& checkpoints) {
  const bool begun =
      !checkpoints.Held().empty() || checkpoints.stage() > Checkpoints::Stage::kRunning;
  const bool refused =
      KindOf(ending) == ErrorKind::kBadInput || KindOf(ending) == ErrorKind::kRefused;
  return HasNoAnswer(ending) || (refused && !begun);
}

class AgentService : public Guard {
 public:
  AgentService(const Study& study, const ServiceOptions& options, Host& host, int self)
      : study_(study), options_(options), host_(host), self_(self) {}

  absl::Status Serve(const Site& site) {
    site_ = site;
    const auto identity = LoadIdentity(study_, self_, site.key, site.path);
    if (!identity.ok()) return GiveUpOnKey(identity.status());
    identity_ = *identity;
    const absl::Status ready = Prepare();
    return ready.ok() ? TakePart() : GiveUp(ready);
  }

  // For a member whose site file cannot be read: tells the others, if the default key serves.
  absl::Status GiveUpOnSite(const absl::Status& fault) {
    const auto identity = LoadIdentity(study_, self_, "", options_.site_path);
    if (!identity.ok()) return fault;
    identity_ = *identity;
    Announce(OpenFolder()).IgnoreError();
    return GiveUp(fault);
  }

  const PolicySettings& policy() const override { return site_.policy; }
  const Decisions& decisions() const override { return decisions_; }
  bool enforces() const override { return true; }

  absl::Status Review(std::string_view subject, const Decisions& decisions) override {
    RETURN_IF_ERROR(audit_.NotePolicy(subject, site_.policy, decisions));
    return Enforce(site_, decisions);
  }

  // Another agent of this site may have used the ledger while this one waited for the others.
  absl::Status WillRelease() override {
    ASSIGN_OR_RETURN(const Decisions decisions, EnterInLedger(site_, study_, data_.Designs()));
    return RefusingKeys(decisions).empty() ? absl::OkStatus() : Review("ledger", decisions);
  }

 private:
  // Shows the error now, and gives one of the same kind that will not be shown again.
  absl::Status Announce(const absl::Status& status) {
    if (!status.message().empty()) host_.ShowError(Message(status));
    return absl::Status(status.code(), "");
  }

  absl::Status OpenFolder() {
    RETURN_IF_ERROR(PrepareFolder(options_.folder));
    return audit_.Open(options_.audit_folder.empty() ? options_.folder : options_.audit_folder,
                       study_, self_);
  }

  absl::Status CloseAudit(const absl::Status& ending) {
    return Announce(audit_.Close(ending, host_.ExitStatusOf(ending)));
  }

  // All that comes before the first message.
  absl::Status Prepare() {
    const std::string& folder = options_.folder;
    const Storage storage = options_.fresh ? Storage::kCodes : CheckpointFiles::StorageFor(folder);
    const std::unique_ptr<Analysis> analysis = AnalysisOf(study_);
    // Even whether a column can be read would say something of its values.
    const Declaration named = analysis->Declare(data_, AlwaysComplete(study_));
    if (const Decisions columns = JudgeColumns(site_.policy, named); !columns.empty()) {
      RETURN_IF_ERROR(OpenFolder());
      RETURN_IF_ERROR(audit_.NoteDeclaration(named));
      return Review("study", columns);
    }
    absl::StatusOr<SiteData> data =
        LoadSiteData(study_, site_, {options_.make_problem, storage, /*for_ledger=*/true});
    absl::Status loaded = data.status();
    loaded.Update(OpenFolder());
    RETURN_IF_ERROR(loaded);
    data_ = *std::move(data);

    const Declaration declaration = analysis->Declare(data_, AlwaysComplete(study_));
    longest_vector_ = declaration.LongestVector();
    RETURN_IF_ERROR(audit_.NoteDeclaration(declaration));
    decisions_ = ApplyPolicy(site_.policy, study_, declaration);
    ASSIGN_OR_RETURN(const Decisions remembered, ConsultLedger(site_, study_, data_.Designs()));
    decisions_.insert(decisions_.end(), remembered.begin(), remembered.end());
    RETURN_IF_ERROR(Review("study", decisions_));

    // A standing agent's other threads write into the folder meanwhile.
    if (options_.port == nullptr && !folder.empty()) RemoveDrafts(folder);
    if (options_.fresh) RETURN_IF_ERROR(CheckpointFiles::Remove(folder));
    const absl::MutexLock lock(&output_);
    RETURN_IF_ERROR(checkpoints_.Open(folder, study_, site_.name, data_));
    return trace_.Open(options_.trace_path);
  }

  AgentOptions AuditedOptions() {
    AgentOptions options{.self = self_, .identity = identity_ ? &*identity_ : nullptr};
    options.on_send = [this](const Sent& sent) {
      // Even a withdrawal would be a message that the log lacks.
      if (const absl::Status noted = audit_.NoteSent(sent); !noted.ok()) host_.Exit(noted);
    };
    return options;
  }

  absl::Status GiveUp(const absl::Status& fault) {
    absl::Status announced = Announce(fault);
    if (options_.port == nullptr) Withdraw(study_, AuditedOptions(), fault);
    CloseAudit(fault).IgnoreError();
    return announced;
  }

  // A certificate that is out of date is still shown to the coordinator, which refuses it and so
  // can tell its own operator why this member is missing.
  absl::Status GiveUpOnKey(const absl::Status& fault) {
    Announce(OpenFolder()).IgnoreError();
    const auto stale = LoadIdentity(study_, self_, site_.key, site_.path, Dates::kIgnored);
    if (!stale.ok()) {
      CloseAudit(fault).IgnoreError();
      return fault;
    }
    identity_ = *stale;
    return GiveUp(fault);
  }

  absl::Status TakePart() {
    Result result;
    AgentOptions options = AuditedOptions();
    options.listen = site_.listen;
    options.checkpoints = &checkpoints_;
    options.longest_vector = longest_vector_;
    options.output = &output_;
    options.finish = [&] {
      output_.AssertHeld();
      return Deliver(result);
    };
    options.port = options_.port;
    const auto exit_at_once = [&](const absl::Status& ending) {
      output_.AssertHeld();
      host_.Exit(WindUp(ending));
    };
    if (options_.port == nullptr) options.on_stranded = exit_at_once;
    options.on_cannot_listen = [&](const absl::Status& fault) {
      const absl::MutexLock lock(&output_);
      announced_ = !Announce(fault).ok();
    };
    options.on_barrier = [&](int64_t iteration) { host_.ShowProgress(iteration); };
    options.on_vitals = options_.on_vitals;
    options.stop_requested = [&] { return host_.StopRequested(); };
    const Observer observer{
        .on_trace =
            [&](const TracePoint& point) {
              const absl::MutexLock lock(&output_);
              trace_.Write(point);
            },
        .on_running =
            [&](const std::vector<std::string>& analyses) { host_.ShowRunning(analyses); }};

    host_.WillJoin();
    const absl::Status ending = RunAgent(study_, options, [&](Network& network) {
      return RunMember(network, study_, data_, *this, result, {observer});
    });
    const absl::MutexLock lock(&output_);
    return WindUp(ending);
  }

  // Another member's restart may bring the same result again.
  absl::Status Deliver(const Result& result) ABSL_EXCLUSIVE_LOCKS_REQUIRED(output_) {
    const Documents documents = MakeDocuments(result, !options_.folder.empty());
    absl::Status status = result.verdict;
    if (documents.json != delivered_) {
      status.Update(WriteDocuments(documents, result.verdict.ok(), options_.folder));
      status.Update(host_.Show(documents));
    }
    if (status == result.verdict) delivered_ = documents.json;
    status.Update(trace_.Close());
    if (status.ok() && options_.on_answer) options_.on_answer();
    return status;
  }

  absl::Status WindUp(const absl::Status& ending) ABSL_EXCLUSIVE_LOCKS_REQUIRED(output_) {
    const absl::Status closed = CloseAudit(ending);
    if (announced_ || host_.StopRequested()) return absl::Status(ending.code(), "");
    if (LeavesNothingToResume(ending, checkpoints_))
      Announce(CheckpointFiles::Remove(options_.folder)).IgnoreError();
    const std::optional<Result> failed = ResultOfFailure(study_, ending);
    if (delivered_.empty() && failed) return Deliver(*failed);
    if (delivered_.empty() && ending.ok() && closed.ok()) return host_.ShowEarlierResult();
    return ending.ok() ? closed : ending;
  }

  const Study& study_;
  const ServiceOptions& options_;
  Host& host_;
  const int self_;
  Site site_;
  std::optional<Identity> identity_;
  SiteData data_;
  Decisions decisions_;
  size_t longest_vector_ = 0;
  AuditLog audit_;

  // A run that ends in a long computation is wound up by another thread, while that goes on.
  absl::Mutex output_;
  CheckpointFiles checkpoints_;  // The driver holds the mutex while it changes these.
  TraceFile trace_ ABSL_GUARDED_BY(output_);
  std::string delivered_ ABSL_GUARDED_BY(output_);  // As JSON.
  bool announced_ ABSL_GUARDED_BY(output_) = false;
};

}  // namespace

absl::StatusOr<int> PlaceInRoster(const Study& study, const std::string& name,
                                  const std::string& path) {
  const std::vector<std::string> roster = study.MemberNames();
  const auto found = std::ranges::find(roster, name);
  if (found != roster.end()) return static_cast<int>(found - roster.begin());
  return BadInput("{}: {} is not a member of {}.{} The members are {}.", path, Quoted(name),
                  study.path, DidYouMean(name, roster), ListOf(roster));
}

absl::Status ServeSite(const Study& study, const Site& site, const ServiceOptions& options,
                       Host& host) {
  ASSIGN_OR_RETURN(const int self, PlaceInRoster(study, site.name, site.path));
  return AgentService(study, options, host, self).Serve(site);
}

absl::Status Serve(const Study& study, const ServiceOptions& options, Host& host) {
  const std::string& path = options.site_path;
  const absl::StatusOr<Site> site = ReadSite(path);
  if (!site.ok()) {
    // Only the file's own name can tell whose it is.
    const absl::StatusOr<int> self = PlaceInRoster(study, Stem(path), path);
    if (!self.ok()) return site.status();
    return AgentService(study, options, host, *self).GiveUpOnSite(site.status());
  }
  SetLogMember(site->name);
  return ServeSite(study, *site, options, host);
}

}  // namespace cofit
