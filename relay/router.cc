#include "relay/router.h"

#include <algorithm>

#include "common/identity/pins.h"

namespace cofit::relay {

// Half of the backlog is room for a full window from every member, and from some others.
Limits::Limits(const Study& study) : backlog(2 * (study.members.size() + 16) * kWindow) {}

void Router::OnLink(LinkId link, int party) {
  if (party == kRelay) return transport_.Dismiss(link, Cause::kUnknownKey);
  const size_t held =
      std::ranges::count(links_, party, [](const auto& entry) { return entry.second.party; });
  if (held >= (IsAnalyst(party) ? limits_.links_per_analyst : limits_.links_per_key))
    return transport_.Dismiss(link, Cause::kTooManyLinks);
  links_[link] = {party};
}

void Router::OnFrame(LinkId link, const Frame& frame) {
  const auto found = links_.find(link);
  if (found == links_.end()) return;
  std::optional<Cause> fault;
  if (frame.kind == Kind::kHello) {
    fault = Greet(link, frame.payload);
  } else if (!found->second.greeted || frame.payload.size() > kLongestPayload) {
    fault = Cause::kBrokeProtocol;
  } else if (frame.kind == Kind::kOpen) {
    fault = Open(link, frame);
  } else if (frame.kind != Kind::kBeat) {
    fault = Forward(link, frame);
  }
  fault ? Dismiss(link, *fault) : DismissIfDeaf(link);
}

std::optional<Cause> Router::Greet(LinkId link, std::string_view hello) {
  if (hello.size() != 2 || hello[0] != kVersion) return Cause::kOtherVersion;
  Party& own = links_.at(link);
  own.greeted = true;
  own.takes_calls = hello[1] != 0 && !IsAnalyst(own.party);
  transport_.Send(link, Encode({Kind::kBeat}));
  return std::nullopt;
}

// The newest, since a restarted party's earlier link may not yet have been found dead.
std::optional<LinkId> Router::Answerer(int party) const {
  const auto found = std::find_if(links_.rbegin(), links_.rend(), [party](const auto& entry) {
    return entry.second.party == party && entry.second.takes_calls;
  });
  return found != links_.rend() ? std::optional(found->first) : std::nullopt;
}

std::optional<Cause> Router::Open(LinkId link, const Frame& frame) {
  Party& caller = links_.at(link);
  if (frame.circuit % 2 == 0 || caller.ends.contains(frame.circuit)) return Cause::kBrokeProtocol;
  const auto refuse = [&](Cause cause) {
    transport_.Send(link, CloseFrame(frame.circuit, cause));
    return std::nullopt;
  };
  const std::optional<int> party = OwnerOf(study_, std::string(frame.payload));
  if (!party) return refuse(Cause::kUnknownCallee);
  const std::optional<LinkId> far = Answerer(*party);
  if (!far || *far == link) return refuse(Cause::kAbsent);
  const size_t held = std::ranges::count_if(caller.ends, [&](const auto& entry) {
    return entry.first % 2 != 0 && entry.second.far_link == *far;
  });
  // Each new circuit brings a new window, so a caller could otherwise flood a slow callee.
  if (held >= limits_.circuits_per_pair || transport_.Backlog(*far) > limits_.backlog / 2)
    return refuse(Cause::kBusy);
  Party& callee = links_.at(*far);
  do {
    callee.last_id += 2;
  } while (callee.last_id == 0 || callee.ends.contains(callee.last_id));
  caller.ends[frame.circuit] = {*far, callee.last_id};
  callee.ends[callee.last_id] = {link, frame.circuit};
  transport_.Send(*far, Encode({Kind::kOpen, callee.last_id}));
  return std::nullopt;
}

std::optional<Cause> Router::Forward(LinkId link, const Frame& frame) {
  if (frame.kind != Kind::kData && frame.kind != Kind::kCredit && frame.kind != Kind::kClose)
    return Cause::kBrokeProtocol;
  std::map<CircuitId, End>& ends = links_.at(link).ends;
  const auto found = ends.find(frame.circuit);
  if (found == ends.end()) return std::nullopt;  // The frame has crossed a close.
  End& near = found->second;
  const LinkId far_link = near.far_link;
  std::map<CircuitId, End>& far_ends = links_.at(far_link).ends;
  if (frame.kind == Kind::kClose) {
    const Cause cause = frame.cause() == Cause::kBusy ? Cause::kBusy : Cause::kHungUp;
    transport_.Send(far_link, CloseFrame(near.far_circuit, cause));
    far_ends.erase(near.far_circuit);
    ends.erase(found);
  } else {
    if (frame.kind == Kind::kData) {
      if (frame.payload.empty() || frame.payload.size() > near.credit) return Cause::kBrokeProtocol;
      near.credit -= frame.payload.size();
    } else {
      End& far = far_ends.at(near.far_circuit);
      const size_t credit = frame.credit().value_or(0);
      if (credit == 0 || far.credit + credit > kWindow) return Cause::kBrokeProtocol;
      far.credit += credit;
    }
    transport_.Send(far_link, Encode({frame.kind, near.far_circuit, frame.payload}));
  }
  DismissIfDeaf(far_link);
  return std::nullopt;
}

void Router::OnLost(LinkId link) {
  const auto lost = links_.extract(link);
  if (!lost) return;
  for (const auto& [id, end] : lost.mapped().ends) {
    links_.at(end.far_link).ends.erase(end.far_circuit);
    transport_.Send(end.far_link, CloseFrame(end.far_circuit, Cause::kLost));
  }
}

void Router::Dismiss(LinkId link, Cause cause) {
  OnLost(link);
  transport_.Dismiss(link, cause);
}

// Windows bound the backlog of a party that gives credit only for what it has read.
void Router::DismissIfDeaf(LinkId link) {
  if (transport_.Backlog(link) > limits_.backlog) Dismiss(link, Cause::kDoesNotRead);
}

int Router::members_present() const {
  int present = 0;
  for (int member = 0; member < std::ssize(study_.members); ++member)
    present += Answerer(member) ? 1 : 0;
  return present;
}

size_t Router::circuits() const {
  size_t ends = 0;
  for (const auto& [id, party] : links_) ends += party.ends.size();
  return ends / 2;
}

}  // namespace cofit::relay
