#include "agent/federation/counter.h"

#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kResultChunk = 1 << 20;

}  // namespace

void Counter::OnRequest(StreamId stream, const std::string& analyst,
                        const v1::ConsultRequest& request) {
  const auto [place, is_new] = watchers_.emplace(stream, Watcher{.answered = true});
  if (!is_new) return;
  absl::StatusOr<std::string> id =
      request.has_proposal() ? desk_.Submit(request.proposal()) : files_.Resolve(request.id());
  v1::ConsultResponse response;
  if (!id.ok() && request.has_proposal()) {
    response.set_refusal(Visible(Message(id.status())));
    return send_(stream, response);
  }
  const absl::StatusOr<v1::Case> own = id.ok() ? Find(*id) : id.status();
  if (own.ok() && ProposalOf(*own).analyst() == analyst) {
    place->second = {.id = *id};
    return;
  }
  response.set_unknown(true);
  send_(stream, response);
}

absl::StatusOr<v1::Case> Counter::Find(const std::string& id) const {
  if (desk_.cases().contains(id)) return desk_.cases().at(id);
  return files_.Load(id);
}

void Counter::Tick() {
  for (auto& [stream, watcher] : watchers_) {
    if (!watcher.answered && desk_.IsSaved(watcher.id)) Update(stream, watcher);
  }
}

void Counter::Update(StreamId stream, Watcher& watcher) {
  const std::string& id = watcher.id;
  const bool running = clerk_.attempt() != nullptr && clerk_.attempt()->id() == id;
  const bool open = desk_.IsOpen(id) && !(running && clerk_.attempt()->HasAnswered());
  const bool has_result = !open && files_.HasResult(id);
  // A run that has just been told of the end may yet write a result that says why it failed.
  if (!open && !has_result && running) return;
  const absl::StatusOr<v1::Case> own = Find(id);
  const absl::StatusOr<std::string> result = has_result ? files_.CommonResult(id) : std::string();
  v1::ConsultResponse response;
  watcher.answered = !open;
  if (!own.ok() || !result.ok()) {
    response.set_unknown(true);
    return send_(stream, response);
  }
  v1::Standing standing = StandingOf(*own);
  if (!open) standing.mutable_ending();
  const bool wanted =
      !standing.ending().by_steward() && standing.ending().outcome().fault() != v1::FAULT_REFUSED;
  for (size_t at = 0; wanted && at < result->size(); at += kResultChunk) {
    response.set_result(result->substr(at, kResultChunk));
    send_(stream, response);
  }
  *response.mutable_standing() = standing;
  const std::string bytes = standing.SerializeAsString();
  if (std::exchange(watcher.told, bytes) != bytes) send_(stream, response);
}

v1::Standing Counter::StandingOf(const v1::Case& own) const {
  v1::Standing standing;
  standing.set_id(own.id());
  standing.set_name(ProposalOf(own).name());
  if (own.has_ending()) {
    *standing.mutable_ending() = EndingOf(own);
    return standing;
  }
  for (uint32_t m = 0; m < site_.federation.members.size(); ++m) {
    if (!own.agreements().contains(m)) standing.add_undecided(m);
  }
  if (const Attempt* attempt = clerk_.attempt(); attempt != nullptr && attempt->id() == own.id()) {
    *standing.mutable_progress() = attempt->progress();
  } else if (standing.undecided().empty()) {
    const std::vector<std::string> queue = desk_.Queue();
    standing.set_ahead(std::ranges::find(queue, own.id()) - queue.begin());
  }
  return standing;
}

}  // namespace cofit
