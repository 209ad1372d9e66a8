#include "agent/network/together.h"

#include <deque>
#include <vector>

#include "agent/network/totals.h"
#include "common/check.h"

namespace cofit {

Task<void> Together(Network& network, const Topic& topic, int parts,
                    const std::function<Task<void>(Network&, int)>& part) {
  std::deque<Network> networks;
  std::deque<Task<void>> tasks;
  for (int k = 0; k < parts; ++k) {
    networks.emplace_back(network.schedule(), network.self(), network.barrier_every());
    tasks.push_back(part(networks.back(), k));
    tasks.back().Start();
  }
  while (true) {
    std::vector<Network*> waiting;
    double spoilt = 0;
    Totals totals(spoilt);
    for (int k = 0; k < parts; ++k) {
      if (tasks[k].done()) continue;
      const Request& request = waiting.emplace_back(&networks[k])->request();
      COFIT_CHECK(request.kind == Request::Kind::kSum);
      if (request.spoilt) spoilt = INFINITY;
      totals.Add(request.total);
    }
    if (waiting.empty()) co_return;
    const bool summed = co_await totals.TrySum(network, topic);
    // A share that is spoilt or withheld spoils them all. Each then takes a round of its own.
    for (size_t k = 0; !summed && k < waiting.size(); ++k) {
      const Request& request = waiting[k]->request();
      if (request.if_withheld == 0) {
        co_await network.Sum(topic, request.total, request.encoding);
      } else {
        co_await network.FlaggedSum(topic, request.total, request.encoding, request.if_withheld);
      }
    }
    for (Network* own : waiting) own->Resume();
  }
}

}  // namespace cofit
