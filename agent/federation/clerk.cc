#include "agent/federation/clerk.h"

#include "agent/network/grpc/port.h"
#include "agent/service/audit.h"
#include "agent/service/checkpoint_files.h"
#include "common/error.h"
#include "common/files.h"
#include "common/log.h"

namespace cofit {
namespace {

// How often the steward's decisions are looked for, and how long a run rests before another try.
constexpr Time kLookPeriod(100), kRetryPause(250);

// A study that the agent has died of so often, as for lack of memory, must not hold up the others.
constexpr uint32_t kMostRestarts = 20;

}  // namespace

Clerk::Clerk(Desk& desk, const StandingSite& site, ExchangePort& port, Host& process,
             std::function<void()> wake)
    : desk_(desk),
      site_(site),
      port_(port),
      process_(process),
      wake_(std::move(wake)),
      files_(site.folder),
      runner_([&port] { port.Idle(); }) {}

Clerk::~Clerk() {
  if (attempt_) attempt_->Abandon();
}

void Clerk::Restore(const v1::Case& own) {
  for (const auto& [what, value] : own.choices()) choices_[what].insert(value);
  if (own.has_ending()) return;
  RemoveDrafts(files_.FolderOf(own.id()));
  tracks_[own.id()] = {};
  if (!own.running() && (own.agreed() || files_.HasReview(own.id()))) return;
  desk_.Amend(own.id(), [](v1::Case& kept) {
    kept.clear_running();
    kept.set_restarts(kept.restarts() + 1);
  });
  if (own.restarts() < kMostRestarts) return;
  const std::string why = fmt::format("the agent stopped {} times in this study.", kMostRestarts);
  desk_.End(own.id(), MakeEnding(v1::FAULT_INTERNAL, site_.self, why));
}

void Clerk::Post(std::function<void()> event) {
  mutex_.Lock();
  events_.push_back(std::move(event));
  mutex_.Unlock();
  wake_();
}

void Clerk::Tick(Time now) {
  now_ = now;
  mutex_.Lock();
  const std::vector<std::function<void()>> events = std::exchange(events_, {});
  mutex_.Unlock();
  for (const auto& event : events) event();

  for (const auto& [id, own] : desk_.cases()) {
    if (!desk_.IsOpen(id) || !tracks_.emplace(id, Track()).second) continue;
    const v1::Proposal proposal = ProposalOf(own);
    Log(LogLevel::kInfo, "analyst {} proposes {} as study {:.12}", Quoted(proposal.analyst()),
        Quoted(proposal.name()), id);
    Audit(id, "proposal", {{"analyst", proposal.analyst()}, {"study", proposal.name()}});
    look_at_ = now;
  }
  std::erase_if(tracks_, [&](const auto& track) { return !desk_.IsOpen(track.first); });
  if (now >= look_at_) LookAtFiles();
  ChooseRun();
}

void Clerk::LookAtFiles() {
  look_at_ = now_ + kLookPeriod;
  std::optional<std::string> stamp;
  for (auto& [id, track] : tracks_) {
    if (!desk_.IsOpen(id)) continue;
    if (const auto rejection = files_.DecisionOn(id, Choice::kReject);
        rejection && !files_.HasResult(id)) {
      v1::Ending ending = MakeEnding(v1::FAULT_REFUSED, site_.self, rejection->why());
      ending.set_by_steward(true);
      Decide(id, ending, rejection->by());
      continue;
    }
    const v1::Case& own = desk_.cases().at(id);
    if (own.agreed() || track.in_review) continue;
    if (!stamp) stamp = site_.Stamp();
    if (track.stamp != stamp || files_.DecisionOn(id, Choice::kApprove)) StartReview(own, *stamp);
  }
}

// An approval may come days after the first review, so it is acted on only after another.
void Clerk::StartReview(const v1::Case& own, const std::string& stamp) {
  tracks_[own.id()] = {.in_review = true, .stamp = stamp};
  const bool approved = files_.DecisionOn(own.id(), Choice::kApprove).has_value();
  Worker& worker = approved || !files_.HasReview(own.id()) ? reviewer_ : second_reviewer_;
  worker.Add([this, own, approved] {
    Findings findings;
    try {
      findings = ReviewStudy(own, site_);
    } catch (const std::bad_alloc&) {
      findings.review.set_fault(v1::FAULT_INTERNAL);
      findings.review.add_faults("The agent has too little memory for this study.");
    }
    if (process_.StopRequested()) return;  // The review may have been cut short.
    Post([this, id = own.id(), findings, approved] { Conclude(id, findings, approved); });
  });
}

void Clerk::Conclude(const std::string& id, Findings findings, bool approved) {
  if (!desk_.IsOpen(id)) return;
  tracks_[id].in_review = false;
  v1::Review& review = findings.review;
  for (const auto& [what, value] : review.choices()) {
    if (!choices_.contains(what) || choices_[what].contains(value)) continue;
    review.add_not_plain(fmt::format(
        "Its {} is not that of an earlier study, and the two together could single out a few rows.",
        what));
  }
  if (files_.DecisionOn(id, Choice::kReject)) return;
  const bool unasked = findings.runs_plain_unasked && review.not_plain().empty();
  const std::string by =
      approved ? files_.DecisionOn(id, Choice::kApprove).value_or(v1::StewardDecision()).by()
               : "policy";
  if (findings.at_once || ((approved || unasked) && review.fault() != v1::FAULT_UNSPECIFIED)) {
    Decide(id, findings.at_once.value_or(MakeEnding(review.fault(), site_.self)), "policy");
  } else if (approved || unasked) {
    for (const auto& [what, value] : review.choices()) choices_[what].insert(value);
    desk_.Amend(id, [&](v1::Case& own) { *own.mutable_choices() = review.choices(); });
    Decide(id, std::nullopt, by);
  } else if (!files_.HasReview(id)) {
    Log(LogLevel::kWarning, "study {0:.12} waits for the steward: cofit inbox {1} {0:.12}", id,
        site_.folder);
  }
  // The case first: with a review and no decision, it would seem to wait for the steward.
  desk_.Tick(now_);
  if (const absl::Status saved = files_.SaveReview(id, review); !saved.ok())
    Log(LogLevel::kError, "{}", Message(saved));
}

void Clerk::Decide(const std::string& id, const std::optional<v1::Ending>& ending,
                   const std::string& by) {
  Audit(id, "decision", {{"decision", ending ? "refused" : "agreed"}, {"by", by}});
  ending ? desk_.End(id, *ending) : desk_.Agree(id);
}

void Clerk::ChooseRun() {
  const std::vector<std::string> queue = desk_.Queue();
  if (attempt_) {
    if (!desk_.IsOpen(attempt_->id())) return attempt_->Abandon();
    if (queue[0] != attempt_->id()) attempt_->GiveWay();
    return;
  }
  if (queue.empty() || now_ < run_at_) return;
  desk_.Amend(queue[0], [](v1::Case& own) { own.set_running(true); });
  attempt_ = std::make_unique<Attempt>(desk_.cases().at(queue[0]), site_, process_);
  runner_.Add([this, attempt = attempt_.get()] {
    Post([this, end = attempt->Run(port_)] { Finish(end); });
  });
}

void Clerk::Finish(const Attempt::End& end) {
  const std::string id = std::exchange(attempt_, nullptr)->id();
  if (end.ending) desk_.End(id, *end.ending, end.own_fault);
  if (desk_.IsOpen(id)) {
    desk_.Amend(id, [](v1::Case& own) { own.clear_running(); });
    run_at_ = now_ + kRetryPause;
    return;
  }
  Log(LogLevel::kInfo, "study {:.12} has ended", id);
  desk_.Tick(now_);
  if (desk_.IsSaved(id)) CheckpointFiles::Remove(files_.FolderOf(id)).IgnoreError();
}

// An agent that cannot keep its log takes no part.
void Clerk::Audit(const std::string& id, const char* event,
                  std::map<std::string, std::string> fields) {
  fields["proposal"] = id;
  if (const absl::Status noted = AuditLog::NoteOutsideARun(site_.folder, event, fields);
      !noted.ok())
    process_.Exit(noted);
}

}  // namespace cofit
