#include "agent/network/network.h"

#include <algorithm>

#include "agent/linalg/combine.h"
#include "agent/network/fixed_point.h"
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

Network::Wait Network::Post(Request::Kind kind, Content content, int64_t iteration, View values,
                            Slice total) {
  if (kind != Request::Kind::kBarrier) ++rounds_;
  if (kind == Request::Kind::kSum && content == Content::kTrace) --uncounted_rounds_;
  request_.kind = kind;
  request_.content = content;
  request_.iteration = iteration;
  request_.values = values;
  request_.total = total;
  request_.inbox.clear();
  return {{}, this};
}

Network::Wait Network::Sum(Content content, Slice values) {
  return Post(Request::Kind::kSum, content, request_.iteration, values, values);
}

Network::WaitForInbox Network::Exchange(Content content, int64_t iteration, View values) {
  // An average on a complete graph needs no list of neighbours, so it is made only now.
  if (RowAt(iteration).complete && rows_[row_].neighbours.empty())
    rows_[row_].neighbours = live_.At(iteration).Neighbours(self_);
  return {Post(Request::Kind::kExchange, content, iteration, values, {})};
}

Network::WaitForAverage Network::Average(Content content, int64_t iteration, View values,
                                         Slice average) {
  const Request::Kind kind =
      RowAt(iteration).complete ? Request::Kind::kSum : Request::Kind::kExchange;
  return {Post(kind, content, iteration, values, average), average};
}

Network::Wait Network::Barrier(int64_t iteration, View state) {
  request_.state = state;
  return Post(Request::Kind::kBarrier, request_.content, iteration, {}, {});
}

void Network::FinishAverage(Slice average) {
  if (request_.kind == Request::Kind::kSum) {
    for (double& value : average) value /= members();
    return;
  }
  const Row& row = RowAt(request_.iteration);
  const auto term = [&](size_t j) {
    return j == 0 ? Multiple{row.own_weight, request_.values.data()}
                  : Multiple{row.weights[j - 1], request_.inbox[j - 1].data()};
  };
  Combine(row.weights.size() + 1, term, average);
}

absl::Status CheckValues(const Request& request) {
  if (AllFitFixedPoint(request.values)) {
    return absl::OkStatus();
  }
  if (request.content == Content::kSetUp) {
    return BadInput(
        "the data hold numbers too large to add up (a sum or a sum of squares passes {:.0e}). "
        "Give those columns in a larger unit.",
        kLargestSummand);
  }
  return Diverged("the method diverged by iteration {}. Choose a smaller `step` under [method].",
                  request.iteration + 1);
}

}  // namespace cofit
