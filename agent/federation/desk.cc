#include "agent/federation/desk.h"

#include "common/error.h"
#include "common/log.h"
#include "common/protocol/dials.h"

namespace cofit {
namespace {

// Each agent confers with the first so many that can be dialled, and those with all.
constexpr int kHubs = 4;
constexpr Time kLongestRedialPause = std::chrono::seconds(1);
constexpr Time kSaveRetryPause = std::chrono::seconds(5);

// An agent may not yet have heard that some studies have ended. So it allows this many times the
// limits to a proposal that another agent has taken.
constexpr int64_t kSlackOfLimits = 2;

std::set<int> HubsOf(const Study& federation) {
  std::set<int> hubs;
  for (int m = 0; m < federation.members.size() && hubs.size() < kHubs; ++m) {
    if (Reachable(federation, federation.members[m])) hubs.insert(m);
  }
  return hubs;
}

}  // namespace

Desk::Desk(const Study& federation, int self, const Identity& identity, World& world, Time now)
    : federation_(federation),
      self_(self),
      identity_(identity),
      world_(world),
      digest_(Digest(federation)),
      now_(now) {
  const std::set<int> hubs = HubsOf(federation);
  for (int peer = 0; peer < federation.members.size(); ++peer) {
    if ((hubs.contains(self) || hubs.contains(peer)) && Dials(federation, self, peer))
      redials_[peer] = {};
  }
}

void Desk::Restore(const v1::Case& own) {
  v1::Proposal terms = ProposalOf(own);
  if (const std::chrono::seconds came(own.received()); came + std::chrono::hours(1) > now_)
    arrivals_[terms.analyst()].push_back(came);
  if (own.has_ending()) return;
  cases_[own.id()] = own;
  terms.clear_text();
  terms_[own.id()] = std::move(terms);
  if (const absl::Status holds = VerifiedProposal(own.proposal(), federation_).status();
      !holds.ok())
    End(own.id(), MakeEnding(v1::FAULT_REFUSED, self_, Message(holds)));
}

void Desk::Tick(Time now) {
  now_ = now;
  for (auto& [peer, redial] : redials_) {
    // The clock may have been set back.
    if (redial.stream != 0 || (now < redial.due && redial.due <= now + kLongestRedialPause))
      continue;
    redial.stream = world_.DialMember(peer);
    links_[redial.stream] = {peer, /*dialled=*/true};
    Greet(redial.stream);
  }
  while (!unsaved_.empty() && now >= save_at_) {
    const auto own = cases_.find(*unsaved_.begin());
    if (const absl::Status saved = world_.Save(own->second); !saved.ok()) {
      Log(LogLevel::kError, "{}", Message(saved));
      save_at_ = now + kSaveRetryPause;
      return;
    }
    unsaved_.erase(unsaved_.begin());
    if (own->second.has_ending()) cases_.erase(own);
  }
}

void Desk::Greet(StreamId stream) {
  v1::Notice notice;
  notice.set_hello(digest_);
  world_.Send(stream, notice);
}

void Desk::OnNotice(StreamId stream, int peer, const v1::Notice& notice) {
  Link& link = links_.emplace(stream, Link{peer, /*dialled=*/false}).first->second;
  if (link.greeted) {
    if (notice.has_proposal()) HearProposal(notice.proposal(), stream);
    for (const v1::Signed& statement : notice.statements()) HearStatement(statement, stream);
    return;
  }
  if (notice.hello() != digest_) {
    world_.Close(stream, fmt::format("members {} and {} hold different federation files. Compare "
                                     "the digests that `cofit check` prints",
                                     Quoted(federation_.members[self_].name),
                                     Quoted(federation_.members[peer].name)));
    return OnClosed(stream);
  }
  link.greeted = true;
  link.dialled ? void(redials_[peer] = {.stream = stream}) : Greet(stream);
  for (const auto& [id, terms] : terms_) {
    const v1::Case& own = cases_.at(id);
    v1::Notice known;
    *known.mutable_proposal() = own.proposal();
    for (const auto& [member, agreement] : own.agreements()) *known.add_statements() = agreement;
    world_.Send(stream, known);
  }
}

void Desk::OnClosed(StreamId stream) {
  const auto link = links_.find(stream);
  if (link == links_.end()) return;
  if (link->second.dialled) {
    Redial& redial = redials_.at(link->second.peer);
    redial = {0, now_ + redial.pause, std::min(redial.pause * 3 / 2, kLongestRedialPause)};
  }
  links_.erase(link);
}

absl::StatusOr<std::string> Desk::Submit(const v1::Signed& proposal) {
  ASSIGN_OR_RETURN(const v1::Proposal terms, VerifiedProposal(proposal, federation_));
  std::string id = IdOf(proposal);
  if (cases_.contains(id) || world_.Load(id)) return id;
  RETURN_IF_ERROR(CheckRoom(terms.analyst(), 1));
  Open(proposal, terms, 0);
  return id;
}

// One that is refused here is not kept, so that refusals cannot fill the disk.
void Desk::HearProposal(const v1::Signed& proposal, StreamId from) {
  const std::string id = IdOf(proposal);
  if (IsOpen(id)) return;
  const std::optional<v1::Case> ended = cases_.contains(id) ? cases_.at(id) : world_.Load(id);
  if (ended && ended->has_ending()) return Answer(from, ended->ending());
  const absl::StatusOr<v1::Proposal> terms = VerifiedProposal(proposal, federation_);
  const absl::Status room =
      terms.ok() ? CheckRoom(terms->analyst(), kSlackOfLimits) : terms.status();
  if (room.ok()) return Open(proposal, *terms, from);
  const v1::Ending refusal = MakeEnding(v1::FAULT_REFUSED, self_, Message(room));
  Answer(from, Say(id, &refusal));
}

absl::Status Desk::CheckRoom(const std::string& analyst, int64_t slack) {
  const ProposalLimits& limits = federation_.federation->limits;
  const auto theirs = [&](const auto& entry) { return entry.second.analyst() == analyst; };
  if (std::ranges::count_if(terms_, theirs) >= slack * limits.queue) {
    return Refused(
        "analyst {} has {} studies that have not ended ([limits] queue). Wait for some, or ask a "
        "steward to reject them.",
        Quoted(analyst), limits.queue);
  }
  std::deque<Time>& arrivals = arrivals_[analyst];
  while (!arrivals.empty() && arrivals.front() + std::chrono::hours(1) <= now_)
    arrivals.pop_front();
  if (std::ssize(arrivals) < slack * limits.per_hour) return absl::OkStatus();
  return Refused(
      "analyst {} has proposed {} studies within an hour ([limits] per_hour). Try later.",
      Quoted(analyst), limits.per_hour);
}

void Desk::Open(const v1::Signed& proposal, const v1::Proposal& terms, StreamId from) {
  const std::string id = IdOf(proposal);
  v1::Case& own = cases_[id];
  own.set_id(id);
  *own.mutable_proposal() = proposal;
  own.set_received(now_ / std::chrono::seconds(1));
  (terms_[id] = terms).clear_text();
  arrivals_[terms.analyst()].push_back(now_);
  Changed(own);
  v1::Notice notice;
  *notice.mutable_proposal() = proposal;
  PassOn(notice, from);
}

v1::Signed Desk::Say(const std::string& id, const v1::Ending* ending) const {
  v1::Statement statement;
  statement.set_id(id);
  statement.set_member(self_);
  if (ending != nullptr) *statement.mutable_ending() = *ending;
  return SignMessage(statement, identity_);
}

void Desk::Agree(const std::string& id) { HearStatement(Say(id, nullptr), 0); }

void Desk::End(const std::string& id, const v1::Ending& ending, const std::string& own_fault) {
  Amend(id, [&](v1::Case& own) { own.set_own_fault(Visible(own_fault)); });
  HearStatement(Say(id, &ending), 0);
}

void Desk::Amend(const std::string& id, absl::FunctionRef<void(v1::Case&)> change) {
  if (!IsOpen(id)) return;
  change(cases_.at(id));
  unsaved_.insert(id);
}

void Desk::HearStatement(const v1::Signed& statement, StreamId from) {
  // Most come by several routes, and are known before their signatures are checked.
  v1::Statement said;
  if (!said.ParseFromString(statement.message()) || !IsOpen(said.id())) return;
  v1::Case& own = cases_.at(said.id());
  if (!said.has_ending() && own.agreements().contains(said.member())) return;
  if (!VerifiedStatement(statement, federation_)) return;
  if (said.has_ending()) {
    *own.mutable_ending() = statement;
    own.set_outcome(Message(DescribeEnding(said.ending(), federation_)));
    own.clear_running();
    terms_.erase(said.id());
  } else {
    (*own.mutable_agreements())[said.member()] = statement;
  }
  Changed(own);
  v1::Notice notice;
  *notice.add_statements() = statement;
  PassOn(notice, from);
}

void Desk::Answer(StreamId stream, const v1::Signed& statement) {
  v1::Notice notice;
  *notice.add_statements() = statement;
  world_.Send(stream, notice);
}

void Desk::PassOn(const v1::Notice& notice, StreamId from) {
  for (const auto& [stream, link] : links_) {
    if (link.greeted && stream != from) world_.Send(stream, notice);
  }
}

void Desk::Changed(v1::Case& own) {
  own.set_agreed(own.agreements().contains(self_));
  own.clear_undecided();
  for (uint32_t m = 0; m < federation_.members.size(); ++m) {
    if (!own.agreements().contains(m)) own.add_undecided(federation_.members[m].name);
  }
  unsaved_.insert(own.id());
}

bool Desk::IsOpen(const std::string& id) const { return terms_.contains(id); }

std::vector<std::string> Desk::Queue() const {
  std::vector<std::string> queue;
  for (const auto& [id, terms] : terms_) {
    if (cases_.at(id).undecided().empty()) queue.push_back(id);
  }
  std::ranges::stable_sort(queue, {}, [&](const std::string& id) { return terms_.at(id).time(); });
  return queue;
}

}  // namespace cofit
