#include "agent/network/network.h"

#include <algorithm>
#include <utility>

#include "agent/network/fixed_point.h"
#include "common/check.h"
#include "common/error.h"

namespace cofit {

Network::Network(const Schedule& schedule, int self, int64_t barrier_every, const Schedule* live)
    : schedule_(schedule),
      live_(live != nullptr ? *live : schedule),
      self_(self),
      barrier_every_(barrier_every),
      rows_(schedule.graphs().size()) {}

const Network::Row& Network::FindRow(int64_t iteration) {
  row_iteration_ = iteration;
  row_ = rows_.size() == 1 ? 0 : iteration % rows_.size();
  Row& row = rows_[row_];
  if (row.known) return row;
  row.known = true;
  // The agreed graph decides, so that a dead link never unmasks an average.
  row.complete = schedule_.At(iteration).complete();
  if (row.complete) return row;
  const Graph& graph = live_.At(iteration);
  row.neighbours = graph.Neighbours(self_);
  for (const int j : row.neighbours) row.weights.push_back(graph.Weight(self_, j));
  row.own_weight = graph.Weight(self_, self_);
  return row;
}

std::span<const int> Network::UnionNeighbours() {
  if (union_neighbours_.empty()) union_neighbours_ = schedule_.Union().Neighbours(self_);
  return union_neighbours_;
}

Network::Wait Network::Post(Request::Kind kind, const Topic& topic, int64_t iteration, View values,
                            Slice total) {
  ++rounds_;
  if (kind == Request::Kind::kSum && topic.content == Content::kTrace) --uncounted_rounds_;
  request_.kind = kind;
  request_.content = topic.content;
  request_.iteration = iteration;
  request_.values = values;
  request_.encoding = {};
  request_.spoilt = false;
  request_.if_withheld = 0;
  request_.screened = true;
  request_.declared = !allowances_ || std::ranges::any_of(*allowances_, [&](const Allowance& may) {
    return may.topic == &topic && values.size() <= may.longest &&
           (may.unmasked || kind == Request::Kind::kSum);
  });
  request_.total = total;
  request_.inbox.clear();
  return {{}, this};
}

Network::Wait Network::Sum(const Topic& topic, Slice values, Encoding encoding) {
  const Wait wait = Post(Request::Kind::kSum, topic, request_.iteration, values, values);
  request_.encoding = encoding;
  return wait;
}

Network::Wait Network::FlaggedSum(const Topic& topic, Slice values, Encoding encoding,
                                  double if_withheld) {
  const Wait wait = Sum(topic, values, encoding);
  request_.spoilt = values[0] != 0;
  request_.if_withheld = if_withheld;
  return wait;
}

Network::Wait Network::SumBit(const Topic& topic, double& bit) {
  COFIT_CHECK(bit == 0 || bit == 1);
  const Wait wait = Sum(topic, {&bit, 1});
  request_.screened = false;
  return wait;
}

// The member's request waits while the counts take its number, and then takes the next. A barrier
// has none.
void Network::Screen() {
  const Slice counts = censor_->Counts();
  if (counts.empty()) return AskCensor();
  held_ = request_;
  rounds_ -= held_->kind != Request::Kind::kBarrier;
  --uncounted_rounds_;
  static_cast<void>(Sum(censor_->CountsTopic(), counts));
}

void Network::Release() {
  request_ = *std::exchange(held_, std::nullopt);
  rounds_ += request_.kind != Request::Kind::kBarrier;
  AskCensor();
}

void Network::AskCensor() {
  const absl::StatusOr<Censor::Ruling> ruling = censor_->Rule(request_.if_withheld != 0);
  request_.refusal = ruling.status();
  if (!ruling.ok() || *ruling == Censor::Ruling::kSend) return;
  std::ranges::fill(request_.total, 0);
  request_.total[0] = request_.if_withheld;
  request_.spoilt = true;
}

Network::WaitForInbox Network::Exchange(const Topic& topic, int64_t iteration, View values) {
  // An average on a complete graph needs no list of neighbours, so it is made only now.
  if (RowAt(iteration).complete && rows_[row_].neighbours.empty())
    rows_[row_].neighbours = live_.At(iteration).Neighbours(self_);
  return {Post(Request::Kind::kExchange, topic, iteration, values, {})};
}

Network::WaitForAverage Network::Average(const Topic& topic, int64_t iteration, View values,
                                         Slice average) {
  const Request::Kind kind =
      RowAt(iteration).complete ? Request::Kind::kSum : Request::Kind::kExchange;
  return {Post(kind, topic, iteration, values, average), average};
}

Network::Wait Network::Barrier(int64_t iteration, View state) {
  request_ = {.kind = Request::Kind::kBarrier, .iteration = iteration, .state = state};
  return {{}, this};
}

void Network::FinishAverage(Slice average) {
  auto sum = AsVector(average);
  if (request_.kind == Request::Kind::kSum) {
    sum /= members();
    return;
  }
  const Row& row = RowAt(request_.iteration);
  COFIT_CHECK(request_.inbox.size() == row.weights.size());
  sum = row.own_weight * AsVector(request_.values);
  for (size_t j = 0; j < row.weights.size(); ++j)
    sum += row.weights[j] * AsVector(request_.inbox[j]);
}

absl::Status CheckRequest(const Request& request) {
  if (!request.refusal.ok()) return request.refusal;
  if (!request.declared) {
    return absl::InternalError(
        "the analysis was about to send what it has not declared. This is a fault in cofit.");
  }
  if (AllFitFixedPoint(request.values)) return absl::OkStatus();
  if (request.content == Content::kSetUp) {
    return BadInput(
        "the data hold numbers too large to add up (a sum or a sum of squares passes {:.0e}). "
        "Give those columns in a larger unit.",
        kLargestSummand);
  }
  const bool iterating = request.iteration > 0 || request.content == Content::kState ||
                         request.content == Content::kSubgradient;
  if (!iterating) {
    return Diverged(
        "a measure of the fit is too large to add up (it passes {:.0e}). Look for extreme values, "
        "bounds or starts, or use larger units.",
        kLargestSummand);
  }
  return Diverged("the method diverged by iteration {}. Choose a smaller `step` under [method].",
                  request.iteration + 1);
}

}  // namespace cofit
