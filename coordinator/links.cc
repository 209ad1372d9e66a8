#include "coordinator/links.h"

#include <algorithm>

#include "common/protocol/dials.h"

namespace cofit {

DeadLinks::DeadLinks(const Study& study, const Schedule& schedule) : schedule_(schedule) {
  for (const Endpoint& member : study.members) dialable_.push_back(Reachable(study, member));
}

bool DeadLinks::Bury(int a, int b) {
  if (a == b || !schedule_.Union().HasEdge(a, b) || !dead_.insert(std::minmax(a, b)).second)
    return false;
  if (Live().Union().Parts().size() == 1) return true;
  Revive(a, b);
  return false;
}

void DeadLinks::ReviveAll(int member) {
  std::erase_if(dead_,
                [=](const Edge& edge) { return edge.first == member || edge.second == member; });
}

Schedule DeadLinks::Live() const {
  if (dead_.empty() && std::count(dialable_.begin(), dialable_.end(), false) < 2) return schedule_;
  std::vector<Graph> graphs;
  for (const Graph& graph : schedule_.graphs()) {
    std::vector<Edge> edges = graph.Edges();
    std::erase_if(edges, [&](const Edge& edge) {
      return dead_.contains(edge) || !(dialable_[edge.first] || dialable_[edge.second]);
    });
    graphs.emplace_back(graph.size(), edges);
  }
  return Schedule(std::move(graphs));
}

}  // namespace cofit
