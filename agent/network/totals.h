#ifndef COFIT_AGENT_NETWORK_TOTALS_H_
#define COFIT_AGENT_NETWORK_TOTALS_H_

#include <vector>

#include "agent/linalg/matrix.h"
#include "agent/network/network.h"

namespace cofit {

// Sums several quantities over all members in one round, each in its own place:
//
//   Totals totals(rows, gradient, hessian);
//   co_await totals.Sum(network, Content::kSetUp);
//
// A Matrix must be symmetric: only its lower triangle travels.
class Totals {
 public:
  template <typename... Parts>
  explicit Totals(Parts&... parts) {
    (Add(parts), ...);
  }

  void Add(double& value) { parts_.emplace_back(&value, 1); }
  void Add(Slice values) { parts_.push_back(values); }
  void Add(Matrix& symmetric);

  struct Wait : Network::Wait {
    void await_resume() const { totals->Unpack(); }
    Totals* totals;
  };
  [[nodiscard]] Wait Sum(Network& network, Content content);

 private:
  void Unpack();

  std::vector<Slice> parts_;
  std::vector<Matrix*> matrices_;
  Vector packed_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_TOTALS_H_
