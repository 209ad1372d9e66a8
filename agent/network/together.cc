#include "agent/network/together.h"

#include <vector>

#include "agent/network/totals.h"
#include "common/check.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {

void Together::Add(const Program& program) {
  Part& part = parts_.emplace_back(
      Part{Network(network_.schedule(), network_.self(), network_.barrier_every())});
  part.task.emplace(program(part.network)).Start();
}

bool Together::done() const {
  for (size_t k = 0; k < parts_.size(); ++k) {
    if (!done(k)) return false;
  }
  return true;
}

// Lets each part pass its barriers, which are the whole run's business.
absl::Status Together::Advance() {
  for (Part& part : parts_) {
    if (!part.task) continue;
    const Request& request = part.network.request();
    while (!part.task->done() && request.kind == Request::Kind::kBarrier) part.network.Resume();
    if (part.task->done()) {
      RETURN_IF_ERROR(part.task->value());
    } else if (!request.declared ||
               (!request.refusal.ok() && KindOf(request.refusal) != ErrorKind::kRefused)) {
      return CheckRequest(request);
    }
  }
  return absl::OkStatus();
}

Task<absl::Status> Together::Step() {
  if (const absl::Status status = Advance(); !status.ok() || done()) co_return status;
  std::vector<Part*> waiting;
  double unsound = 0;
  Totals totals(unsound);
  for (size_t k = 0; k < parts_.size(); ++k) {
    if (done(k)) continue;
    const Request& request = waiting.emplace_back(&parts_[k])->network.request();
    COFIT_CHECK(request.kind == Request::Kind::kSum);
    if (request.values.data() != request.total.data())
      std::ranges::copy(request.values, request.total.begin());
    if (request.spoilt || !request.refusal.ok()) unsound = INFINITY;
    totals.Add(request.total);
  }
  const bool summed = co_await totals.TrySum(network_, topic_);
  if (!summed) co_await SumSoundParts(waiting);
  for (Part* part : waiting) {
    if (part->task) part->network.Resume();
  }
  co_return Advance();
}

// One unsound share spoils the whole sum. So the members first say which parts have one, and then
// sum the others.
Task<void> Together::SumSoundParts(std::vector<Part*> waiting) {
  enum { kSpoilt, kRefused, kOverflows, kFlags };
  Matrix flags(kFlags, std::ssize(waiting));
  for (size_t k = 0; k < waiting.size(); ++k) {
    const Request& request = waiting[k]->network.request();
    flags(kSpoilt, k) = request.spoilt ? request.total[0] : 0;
    flags(kRefused, k) = !request.refusal.ok();
    flags(kOverflows, k) = !AllFitFixedPoint(request.total);
    if (!request.refusal.ok()) Log(LogLevel::kWarning, "{}", Message(request.refusal));
  }
  Totals flagged;
  flagged.Add(Entries(flags));
  // This fails only if a censor of the whole network withholds its share of every part.
  const bool summed = co_await flagged.TrySum(network_, topic_);
  Totals sound;
  bool any = false;
  for (size_t k = 0; k < waiting.size(); ++k) {
    Part& part = *waiting[k];
    const Request& request = part.network.request();
    if (const double spoilt = summed ? flags(kSpoilt, k) : request.if_withheld;
        summed && flags(kRefused, k) > 0) {
      part.cut_off = Refused(
          "a site's policy stopped it, since too few rows decided its next sums. That site's log "
          "says more.");
    } else if (summed && flags(kOverflows, k) > 0) {
      part.cut_off = Diverged(
          "its numbers grew too large to add up. Look for extreme values, or use larger units.");
    } else if (spoilt != 0) {
      std::ranges::fill(request.total, 0);
      request.total[0] = spoilt;
    } else {
      sound.Add(request.total);
      any = true;
    }
    if (!part.cut_off.ok()) part.task.reset();
  }
  if (any) co_await sound.Sum(network_, topic_);
}

}  // namespace cofit
