#include "agent/federation/workers.h"

#include "agent/federation/signed.h"
#include "common/error.h"
#include "common/log.h"
#include "common/protocol/protocol.h"
#include "common/protocol/remote_error.h"

namespace cofit {
namespace {

constexpr absl::Duration kIdlePeriod = absl::Milliseconds(100);
constexpr std::chrono::milliseconds kTimeToFindOut(500), kTimeForOthers(50);

}  // namespace

Worker::Worker(std::function<void()> idle)
    : thread_([this, idle = std::move(idle)] { Work(idle); }) {}

Worker::~Worker() {
  mutex_.Lock();
  closing_ = true;
  mutex_.Unlock();
  thread_.join();
}

void Worker::Add(std::function<void()> job) {
  const absl::MutexLock lock(&mutex_);
  jobs_.push_back(std::move(job));
}

void Worker::Work(const std::function<void()>& idle) {
  while (true) {
    std::function<void()> job = idle;
    {
      const absl::MutexLock lock(&mutex_);
      mutex_.AwaitWithTimeout(absl::Condition(this, &Worker::HasWork), kIdlePeriod);
      if (closing_) return;
      if (!jobs_.empty()) {
        job = std::move(jobs_.front());
        jobs_.pop_front();
      }
    }
    if (job) job();
  }
}

absl::Status Attempt::TakePart(ExchangePort& port) {
  ASSIGN_OR_RETURN(const Study study, site_.StudyOf(case_));
  ASSIGN_OR_RETURN(Site site, site_.Read());
  site.table.stop_requested = [this] { return StopRequested(); };
  const ServiceOptions options{.site_path = site_.path,
                               .folder = CaseFiles(site_.folder).FolderOf(id()),
                               .make_problem = site_.make_problem,
                               .on_vitals =
                                   [&](const Vitals& vitals) {
                                     const absl::MutexLock lock(&mutex_);
                                     vitals_ = vitals;
                                   },
                               .audit_folder = site_.folder,
                               .port = &port,
                               .on_answer =
                                   [&] {
                                     const absl::MutexLock lock(&mutex_);
                                     answered_ = Clock::now();
                                   }};
  return ServeSite(study, site, options, *this);
}

Attempt::End Attempt::Run(ExchangePort& port) {
  absl::Status status;
  try {
    status = TakePart(port);
  } catch (const std::bad_alloc&) {
    status = absl::ResourceExhaustedError("out of memory.");
  }
  if (status.ok()) return {MakeEnding(v1::FAULT_UNSPECIFIED, site_.self)};
  const std::optional<v1::Outcome> heard = RemoteOutcome(status);
  if (!heard && !status.message().empty()) ShowError(Message(status));
  const absl::MutexLock lock(&mutex_);
  // A party that is away will come back, but a link between two that are up must be mended.
  const bool away =
      KindOf(status) == ErrorKind::kAbsent && (!heard || heard->fault() != v1::FAULT_LINK);
  if (stopped_ || away) return {};
  // The message of a result that has no answer is in that result, which all members have.
  const bool common = HasNoAnswer(status) && CaseFiles(site_.folder).HasResult(id());
  v1::Ending ending = MakeEnding(FaultOf(status), site_.self, common ? Message(status) : "");
  if (heard) *ending.mutable_outcome() = *heard;
  return {ending, common ? "" : errors_};
}

v1::Progress Attempt::progress() const {
  const absl::MutexLock lock(&mutex_);
  v1::Progress progress;
  progress.set_begun(vitals_.phase != Vitals::Phase::kWaiting);
  progress.mutable_absent()->Add(vitals_.absent.begin(), vitals_.absent.end());
  progress.set_iteration(vitals_.iteration);
  for (const std::string& name : analyses_) progress.add_analyses(name);
  return progress;
}

Vitals Attempt::vitals() const {
  const absl::MutexLock lock(&mutex_);
  return vitals_;
}

bool Attempt::HasAnswered() const {
  const absl::MutexLock lock(&mutex_);
  return answered_ && Clock::now() > *answered_ + kTimeForOthers;
}

void Attempt::Abandon() {
  const absl::MutexLock lock(&mutex_);
  if (!abandoned_) abandoned_ = Clock::now();
}

bool Attempt::StopRequested() const {
  const absl::MutexLock lock(&mutex_);
  const bool waits = vitals_.phase <= Vitals::Phase::kWaiting;
  return stopped_ |= process_.StopRequested() || (waits && gives_way_) ||
                     (abandoned_ && (waits || Clock::now() > *abandoned_ + kTimeToFindOut));
}

void Attempt::ShowRunning(const std::vector<std::string>& analyses) {
  const absl::MutexLock lock(&mutex_);
  analyses_ = analyses;
}

absl::Status Attempt::Show(const Documents& documents) {
  for (const SiteSummary& site : documents.sites) {
    for (const std::string& warning : site.warnings)
      Log(LogLevel::kWarning, "study {:.12}: {}", id(), Visible(warning));
  }
  Documents common = documents;
  common.sites.clear();
  return CaseFiles(site_.folder).SaveCommonResult(id(), Pack(common));
}

void Attempt::ShowError(const std::string& message) {
  Log(LogLevel::kWarning, "study {:.12}: {}", id(), Visible(message));
  const absl::MutexLock lock(&mutex_);
  errors_ += (errors_.empty() ? "" : "\n") + message;
}

void Attempt::Exit(const absl::Status& ending) {
  process_.Exit(ending);
  std::abort();  // The compiler does not trust a virtual function not to return.
}

}  // namespace cofit
