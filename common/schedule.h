// Who talks to whom in each iteration.
#ifndef COFIT_COMMON_SCHEDULE_H_
#define COFIT_COMMON_SCHEDULE_H_

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "common/study.h"

namespace cofit {

using Edge = std::pair<int, int>;  // Members' numbers, the lower first.

// An undirected graph on members 0..size-1. A complete graph takes memory linear in its size.
class Graph {
 public:
  // Edges may repeat, and come in any order and direction.
  Graph(int size, std::span<const Edge> edges);
  static Graph Complete(int size);

  int size() const { return size_; }
  bool complete() const { return complete_; }
  int Degree(int i) const;
  bool HasEdge(int i, int j) const;
  std::vector<int> Neighbours(int i) const;  // Ascending, without i.
  std::vector<Edge> Edges() const;           // Ascending.

  // The Metropolis weight a_ij: 1 / (1 + max(deg i, deg j)) on an edge, the rest on the diagonal.
  double Weight(int i, int j) const;

  struct Visit {
    int member;
    int parent;  // The root is its own.
    int depth;
  };
  // All that `root` can reach, itself first, breadth first with neighbours ascending.
  std::vector<Visit> WalkFrom(int root) const;

  // The connected parts, each ascending, ordered by their lowest member.
  std::vector<std::vector<int>> Parts() const;

  bool operator==(const Graph&) const = default;

 private:
  int size_ = 0;
  bool complete_ = false;
  std::vector<std::vector<int>> neighbours_;  // Empty when complete.
};

// Graphs used in turn.
class Schedule {
 public:
  explicit Schedule(std::vector<Graph> graphs);  // At least one, all of one size.

  int members() const { return union_.size(); }
  const std::vector<Graph>& graphs() const { return graphs_; }
  const Graph& At(int64_t iteration) const { return graphs_[iteration % graphs_.size()]; }
  const Graph& Union() const { return union_; }
  bool always_complete() const {
    return std::all_of(graphs_.begin(), graphs_.end(), [](const Graph& g) { return g.complete(); });
  }

 private:
  std::vector<Graph> graphs_;
  Graph union_;
};

// Refuses an edge to an unknown member, and a schedule whose union is not connected.
absl::StatusOr<Schedule> MakeSchedule(const NetworkSettings& settings,
                                      std::span<const std::string> members);

}  // namespace cofit

#endif  // COFIT_COMMON_SCHEDULE_H_
