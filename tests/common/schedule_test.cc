#include "common/schedule.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "common/error.h"

namespace cofit {
namespace {

absl::StatusOr<Schedule> Make(const NetworkSettings& settings, int size) {
  std::vector<std::string> names;
  for (int i = 0; i < size; ++i) names.push_back(std::to_string(i));
  return MakeSchedule(settings, names);
}

NetworkSettings Listed(std::vector<std::vector<NamedEdge>> graphs) {
  return {.topology = Topology::kSchedule, .schedule = std::move(graphs), .where = "s.toml:9"};
}

// Symmetric with rows that sum to one, and positive exactly on the edges and the diagonal.
void ExpectDoublyStochastic(const Graph& graph) {
  for (int i = 0; i < graph.size(); ++i) {
    double sum = 0;
    for (int j = 0; j < graph.size(); ++j) {
      const double weight = graph.Weight(i, j);
      ASSERT_EQ(weight, graph.Weight(j, i));
      ASSERT_TRUE(i == j || graph.HasEdge(i, j) ? weight > 0.99 / graph.size() : weight == 0);
      sum += weight;
    }
    ASSERT_NEAR(sum, 1, 1e-14);
  }
}

TEST(Schedule, EveryTopologyIsConnectedAndDoublyStochastic) {
  for (const char* name : {"complete", "ring", "line", "star", "random"}) {
    for (const int size : {1, 2, 3, 4, 9, 30}) {
      SCOPED_TRACE(fmt::format("{} of {}", name, size));
      const Graph graph = Make({.topology = ParseTopology(name).value()}, size).value().At(0);
      EXPECT_EQ(graph.Parts().size(), 1);
      ExpectDoublyStochastic(graph);
    }
  }
}

TEST(Schedule, NamedGraphsFollowTheRoster) {
  using Edges = std::vector<Edge>;
  const auto graph = [](Topology kind) { return Make({.topology = kind}, 4).value().At(0); };
  EXPECT_EQ(graph(Topology::kLine).Edges(), (Edges{{0, 1}, {1, 2}, {2, 3}}));
  EXPECT_EQ(graph(Topology::kRing).Edges(), (Edges{{0, 1}, {0, 3}, {1, 2}, {2, 3}}));
  EXPECT_EQ(graph(Topology::kStar).Edges(), (Edges{{0, 1}, {0, 2}, {0, 3}}));
  EXPECT_EQ(graph(Topology::kStar).Weight(0, 1), 0.25);
  EXPECT_EQ(graph(Topology::kStar).Weight(1, 1), 0.75);
  EXPECT_EQ(graph(Topology::kComplete).Edges().size(), 6);
}

TEST(Schedule, RandomGraphHasItsDensityAndFollowsItsSeed) {
  const auto graph = [](double density, uint64_t seed) {
    return Make({.topology = Topology::kRandom, .density = density, .seed = seed}, 21)
        .value()
        .At(0);
  };
  for (const auto& [density, edges] : {std::pair{0.0, 20}, {0.3, 63}, {0.8, 168}, {1.0, 210}}) {
    EXPECT_EQ(graph(density, 5).Edges().size(), edges);
    EXPECT_EQ(graph(density, 5).Parts().size(), 1);
  }
  EXPECT_TRUE(graph(0.3, 5) == graph(0.3, 5));
  EXPECT_FALSE(graph(0.3, 5) == graph(0.3, 6));
}

TEST(Schedule, AWalkTakesShortestPathsAndStaysInItsPart) {
  const std::vector<Edge> edges = {{0, 1}, {1, 2}, {2, 3}, {3, 0}, {4, 5}};
  std::vector<std::array<int, 3>> visits;
  for (const auto [member, parent, depth] : Graph(6, edges).WalkFrom(3))
    visits.push_back({member, parent, depth});
  EXPECT_EQ(visits, (decltype(visits){{3, 3, 0}, {0, 3, 1}, {2, 3, 1}, {1, 0, 2}}));
}

TEST(Schedule, TreeSpreadOverSeveralGraphsIsAccepted) {
  std::mt19937 random(3);
  for (int trial = 0; trial < 200; ++trial) {
    const int size = 2 + trial % 11;
    std::vector<std::vector<NamedEdge>> graphs(1 + trial % 4);
    for (int edge = 0; edge < 2 * (size - 1); ++edge) {
      const int i = 1 + edge % (size - 1);
      const std::string earlier = std::to_string(random() % i);
      graphs[random() % graphs.size()].emplace_back(std::to_string(i), earlier);
    }
    const Schedule schedule = Make(Listed(graphs), size).value();
    for (int k = 0; k < 8; ++k) {
      ExpectDoublyStochastic(schedule.At(k));
      for (const auto& [a, b] : graphs[k % graphs.size()]) {
        ASSERT_TRUE(schedule.At(k).HasEdge(std::stoi(b), std::stoi(a)));
        ASSERT_TRUE(schedule.Union().HasEdge(std::stoi(a), std::stoi(b)));
      }
    }
  }
}

TEST(Schedule, FaultsNameTheMembers) {
  const auto starts = [](const NetworkSettings& settings, const std::string& start) {
    const absl::Status status = Make(settings, 5).status();
    EXPECT_EQ(KindOf(status), ErrorKind::kBadInput);
    EXPECT_EQ(Message(status).substr(0, 23 + start.size()), "s.toml:9: the schedule " + start);
  };
  starts(Listed({{{"0", "2"}}, {{"3", "1"}}}),
         "is never connected: no edge joins its parts {0, 2}, {1, 3}, {4}.");
  starts(Listed({{{"0", "x"}}}), "names \"x\", which is not a member.");
  starts(Listed({{{"1", "1"}}}), "joins \"1\" to itself.");
  starts(Listed({}), "has no graph.");
}

}  // namespace
}  // namespace cofit
