#include "common/schedule.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <random>
#include <set>

#include "common/error.h"

namespace cofit {
namespace {

Graph UnionOf(const std::vector<Graph>& graphs) {
  std::vector<Edge> edges;
  for (const Graph& graph : graphs) {
    if (graph.complete()) return graph;
    for (const Edge& edge : graph.Edges()) edges.push_back(edge);
  }
  return Graph(graphs[0].size(), edges);
}

// A random tree, so that the graph is connected, and then random edges up to the density. The
// standard fixes the generator's output but not that of its distributions, so none is used:
// members must get the same graph from any build.
Graph RandomGraph(int size, double density, uint64_t seed) {
  std::mt19937_64 random(seed);
  std::vector<int> order(size);
  std::iota(order.begin(), order.end(), 0);
  for (int i = 1; i < size; ++i) std::swap(order[i], order[random() % (i + 1)]);
  std::set<Edge> edges;
  for (int i = 1; i < size; ++i) edges.insert(std::minmax(order[i], order[random() % i]));
  const size_t wanted = std::llround(std::min(density, 1.0) * size * (size - 1) / 2);
  while (edges.size() < wanted) {
    const int a = static_cast<int>(random() % size);
    const int b = static_cast<int>(random() % size);
    if (a != b) edges.insert(std::minmax(a, b));
  }
  return Graph(size, std::vector<Edge>(edges.begin(), edges.end()));
}

Graph NamedGraph(const NetworkSettings& settings, int size) {
  if (settings.topology == Topology::kComplete) return Graph::Complete(size);
  if (settings.topology == Topology::kRandom) {
    return RandomGraph(size, settings.density, settings.seed);
  }
  std::vector<Edge> edges;
  for (int i = 1; i < size; ++i) {
    edges.emplace_back(settings.topology == Topology::kStar ? 0 : i - 1, i);
  }
  if (settings.topology == Topology::kRing && size > 2) edges.emplace_back(0, size - 1);
  return Graph(size, edges);
}

absl::StatusOr<std::vector<Graph>> ListedGraphs(const NetworkSettings& settings,
                                                std::span<const std::string> members) {
  std::map<std::string, int> numbers;
  for (int i = 0; i < members.size(); ++i) numbers[members[i]] = i;
  std::vector<Graph> graphs;
  for (const std::vector<NamedEdge>& listed : settings.schedule) {
    std::vector<Edge> edges;
    for (const auto& [a, b] : listed) {
      for (const std::string& name : {a, b}) {
        if (numbers.contains(name)) continue;
        return BadInput("{}: the schedule names {}, which is not a member.{} The members are {}.",
                        settings.where, Quoted(name), DidYouMean(name, members), ListOf(members));
      }
      if (a == b) {
        return BadInput("{}: the schedule joins {} to itself. Remove that edge.", settings.where,
                        Quoted(a));
      }
      edges.emplace_back(numbers[a], numbers[b]);
    }
    graphs.emplace_back(static_cast<int>(members.size()), edges);
  }
  if (graphs.empty()) return BadInput("{}: the schedule has no graph. Add one.", settings.where);
  return graphs;
}

}  // namespace

Graph::Graph(int size, std::span<const Edge> edges) : size_(size) {
  neighbours_.resize(size);
  for (const auto& [a, b] : edges) {
    neighbours_[a].push_back(b);
    neighbours_[b].push_back(a);
  }
  complete_ = true;
  for (std::vector<int>& list : neighbours_) {
    std::sort(list.begin(), list.end());
    list.erase(std::unique(list.begin(), list.end()), list.end());
    complete_ = complete_ && list.size() + 1 == size;
  }
  if (complete_) neighbours_.clear();
}

Graph Graph::Complete(int size) {
  Graph graph(1, {});
  graph.size_ = size;
  return graph;
}

int Graph::Degree(int i) const {
  return complete_ ? size_ - 1 : static_cast<int>(neighbours_[i].size());
}

bool Graph::HasEdge(int i, int j) const {
  return complete_ ? i != j : std::binary_search(neighbours_[i].begin(), neighbours_[i].end(), j);
}

std::vector<int> Graph::Neighbours(int i) const {
  if (!complete_) return neighbours_[i];
  std::vector<int> others(size_);
  std::iota(others.begin(), others.end(), 0);
  others.erase(others.begin() + i);
  return others;
}

std::vector<Edge> Graph::Edges() const {
  std::vector<Edge> edges;
  for (int i = 0; i < size_; ++i) {
    for (const int j : Neighbours(i)) {
      if (i < j) edges.emplace_back(i, j);
    }
  }
  return edges;
}

double Graph::Weight(int i, int j) const {
  if (i != j) return HasEdge(i, j) ? 1.0 / (1 + std::max(Degree(i), Degree(j))) : 0;
  double rest = 1;
  for (const int neighbour : Neighbours(i)) rest -= Weight(i, neighbour);
  return rest;
}

std::vector<Graph::Visit> Graph::WalkFrom(int root) const {
  std::vector<Visit> visits = {{root, root, 0}};
  std::vector<bool> seen(size_);
  seen[root] = true;
  for (size_t next = 0; next < visits.size() && visits.size() < size_; ++next) {
    const Visit from = visits[next];
    for (const int j : Neighbours(from.member)) {
      if (!seen[j]) visits.push_back({j, from.member, from.depth + 1});
      seen[j] = true;
    }
  }
  return visits;
}

std::vector<std::vector<int>> Graph::Parts() const {
  std::vector<std::vector<int>> parts;
  std::vector<bool> seen(size_);
  for (int first = 0; first < size_; ++first) {
    if (seen[first]) continue;
    std::vector<int> part;
    for (const Visit& visit : WalkFrom(first)) {
      part.push_back(visit.member);
      seen[visit.member] = true;
    }
    std::sort(part.begin(), part.end());
    parts.push_back(std::move(part));
  }
  return parts;
}

Schedule::Schedule(std::vector<Graph> graphs)
    : graphs_(std::move(graphs)), union_(UnionOf(graphs_)) {}

absl::StatusOr<Schedule> MakeSchedule(const NetworkSettings& settings,
                                      std::span<const std::string> members) {
  if (settings.topology != Topology::kSchedule) {
    return Schedule({NamedGraph(settings, static_cast<int>(members.size()))});
  }
  ASSIGN_OR_RETURN(std::vector<Graph> graphs, ListedGraphs(settings, members));
  Schedule schedule(std::move(graphs));
  std::vector<std::string> parts;
  for (const std::vector<int>& part : schedule.Union().Parts()) {
    std::vector<std::string> names;
    for (const int i : part) names.push_back(members[i]);
    parts.push_back("{" + ListOf(names) + "}");
  }
  if (parts.size() == 1) return schedule;
  return BadInput(
      "{}: the schedule is never connected: no edge joins its parts {}. Add edges between them, "
      "in any of its graphs.",
      settings.where, ListOf(parts));
}

}  // namespace cofit
