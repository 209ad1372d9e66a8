#ifndef COFIT_AGENT_NETWORK_TOTALS_H_
#define COFIT_AGENT_NETWORK_TOTALS_H_

#include <vector>

#include "agent/linalg/linalg.h"
#include "agent/network/network.h"

namespace cofit {

// Sums several quantities over all members in one round, each in its own place:
//
//   Totals totals(rows, gradient, hessian);
//   co_await totals.Sum(network, kMomentsTopic);
//
// A Matrix must be symmetric: only its lower triangle travels.
class Totals {
 public:
  template <typename... Parts>
  explicit Totals(Parts&... parts) {
    (Add(parts), ...);
  }

  // The numbers that are sent for a matrix of this size, with the one that says whether it fits.
  static size_t MatrixLength(size_t size) { return size * (size + 1) / 2 + 1; }

  void Add(double& value) { wide_.emplace_back(&value, 1); }
  void Add(Slice values) { wide_.push_back(values); }
  void Add(Matrix& symmetric);

  // For one matrix whose diagonal is about `scale`, as all members know. Its share takes a quarter
  // of the bytes. If a member's entries are far larger after all, the sum takes a second round.
  void AddNarrow(Matrix& symmetric, double scale);

  // A value that is too large to sum ends the run.
  Task<void> Sum(Network& network, const Topic& topic);

  // Gives false, at every member, if any has such a value or withholds its share. All quantities
  // are then as they were, and no member has learnt anything of the others'.
  Task<bool> TrySum(Network& network, const Topic& topic);

 private:
  enum class Fit { kAll, kOnlyWide, kNone };

  Task<Fit> Attempt(Network& network, const Topic& topic, bool narrow);
  size_t Pack();
  void Unpack(const double* next);

  std::vector<Slice> wide_;
  std::vector<Slice> narrow_;
  std::vector<Matrix*> matrices_;
  double scale_ = 0;
  std::vector<double> packed_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_TOTALS_H_
