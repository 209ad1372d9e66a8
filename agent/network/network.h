// The collective operations that methods are written against.
//
// A member's whole computation is a coroutine. Each operation leaves a Request in its Network and
// suspends. A driver (in one process, or over gRPC) answers the request and resumes the member, or
// gives up and destroys it; so a method never handles a network fault.
#ifndef COFIT_AGENT_NETWORK_NETWORK_H_
#define COFIT_AGENT_NETWORK_NETWORK_H_

#include <coroutine>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/linalg/linalg.h"
#include "agent/network/fixed_point.h"
#include "agent/network/task.h"
#include "agent/network/topic.h"
#include "common/schedule.h"

namespace cofit {

// Every member makes the same requests, in the same order.
struct Request {
  enum class Kind {
    kExchange,  // Send `values` to the neighbours in graph `iteration`, and fill in `inbox`.
    kSum,       // Write the sum of all members' `values` to `total`.
    kBarrier,   // Wait until all members have done `iteration` iterations.
  };
  Kind kind = Kind::kBarrier;
  Content content = Content::kSetUp;
  int64_t iteration = 0;
  View state;  // At a barrier, if the network keeps it: what the member needs to go on from there.
  View values;
  Encoding encoding;  // Of a sum.
  // The share is to be noise but for its first value, so that the rest of the total says nothing.
  bool spoilt = false;
  // If not 0, the member may send a spoilt share with this first value in place of the real one.
  double if_withheld = 0;
  bool screened = true;  // Whether the member's censor sees it.
  absl::Status refusal;  // Of its censor.
  bool declared = true;  // Whether it keeps to what the member may send.
  Slice total;           // May be the same memory as `values`.
  // The neighbours' vectors in roster order, valid until the member's next request.
  std::vector<View> inbox;
};

// Has a say in each of a member's requests, just before it is made.
class Censor {
 public:
  enum class Ruling { kSend, kWithhold };

  virtual ~Censor() = default;

  // What it needs summed before it can rule; empty if nothing. The length is the same at all
  // members.
  virtual Slice Counts() = 0;
  virtual const Topic& CountsTopic() const = 0;

  // An error ends the run.
  virtual absl::StatusOr<Ruling> Rule(bool may_withhold) = 0;
};

// One member's end of the network.
class Network {
 public:
  // `live`, if given, is the schedule less its dead links. Both must outlive the network.
  Network(const Schedule& schedule, int self, int64_t barrier_every,
          const Schedule* live = nullptr);

  int self() const { return self_; }
  int members() const { return schedule_.members(); }
  const Schedule& schedule() const { return schedule_; }
  int64_t barrier_every() const { return barrier_every_; }

  // The exchanges and sums so far. It numbers the request that is pending, from 1.
  int64_t rounds() const { return rounds_; }

  // Those that the run would take with no trace and no restart.
  int64_t method_rounds() const { return rounds_ + uncounted_rounds_; }
  void SetMethodRounds(int64_t rounds) { uncounted_rounds_ = rounds - rounds_; }

  // A program that goes on from a checkpoint repeats its set-up, and then takes up this state. It
  // is empty at the start of a run, and absent if barriers need no state.
  const std::optional<std::vector<double>>& kept_state() const { return kept_state_; }

  // This member's neighbours, in roster order: in an iteration that has had an exchange, and in
  // any.
  std::span<const int> Neighbours(int64_t iteration) { return RowAt(iteration).neighbours; }
  std::span<const int> UnionNeighbours();

  struct Wait : std::suspend_always {
    void await_suspend(std::coroutine_handle<> member) const {
      network->waiting_ = member;
      if (network->censor_ != nullptr && network->request_.screened) network->Screen();
    }
    Network* network;
  };
  struct WaitForInbox : Wait {
    std::span<const View> await_resume() const { return network->request_.inbox; }
  };
  struct WaitForAverage : Wait {
    void await_resume() const { network->FinishAverage(average); }
    Slice average;
  };

  // Replaces `values` by their sum over all members.
  [[nodiscard]] Wait Sum(const Topic& topic, Slice values, Encoding encoding = {});

  // A sum whose first value is a flag. A member that raises it spoils the rest. If its censor
  // withholds the share, the flag is `if_withheld`.
  [[nodiscard]] Wait FlaggedSum(const Topic& topic, Slice values, Encoding encoding,
                                double if_withheld);

  // Counts the members whose `bit` is 1. The censor has no say in it.
  [[nodiscard]] Wait SumBit(const Topic& topic, double& bit);

  // A round that carries nothing. A member whose censor still objects ends the run here, so that
  // the others learn of a refusal, and do not take withheld shares for a fault of the numbers.
  [[nodiscard]] Wait RollCall(const Topic& topic) {
    nothing_ = 0;
    return Sum(topic, {&nothing_, 1});
  }

  // Gives the vectors of Neighbours(iteration).
  [[nodiscard]] WaitForInbox Exchange(const Topic& topic, int64_t iteration, View values);

  // average_i = sum_j a_ij values_j, into other memory than `values`. On a complete graph this is
  // a sum, so that no member sees another's vector.
  [[nodiscard]] WaitForAverage Average(const Topic& topic, int64_t iteration, View values,
                                       Slice average);

  [[nodiscard]] Wait Barrier(int64_t iteration, View state = {});

  // From now on, a request for any other topic, or a longer one, ends the run before it is sent.
  void Restrict(std::vector<Allowance> allowances) { allowances_ = std::move(allowances); }

  // Null for none. Its counts take rounds that method_rounds() leaves out.
  void SetCensor(Censor* censor) { censor_ = censor; }

  // For drivers.
  Request& request() { return request_; }
  void KeepState(std::vector<double> state) { kept_state_ = std::move(state); }
  void Resume() { held_ ? Release() : waiting_.resume(); }

 private:
  // This member's row of one graph's weight matrix.
  struct Row {
    bool known = false;
    bool complete = false;
    std::vector<int> neighbours;
    std::vector<double> weights;
    double own_weight = 0;
  };

  const Row& RowAt(int64_t iteration) {
    return iteration == row_iteration_ ? rows_[row_] : FindRow(iteration);
  }
  const Row& FindRow(int64_t iteration);
  Wait Post(Request::Kind kind, const Topic& topic, int64_t iteration, View values, Slice total);
  void FinishAverage(Slice average);
  void Screen();
  void Release();
  void AskCensor();

  const Schedule& schedule_;
  const Schedule& live_;
  int self_;
  int64_t barrier_every_;
  int64_t rounds_ = 0;
  int64_t uncounted_rounds_ = 0;
  std::optional<std::vector<double>> kept_state_;
  std::optional<std::vector<Allowance>> allowances_;
  std::vector<int> union_neighbours_;
  std::vector<Row> rows_;
  int64_t row_iteration_ = -1;
  size_t row_ = 0;  // Of that iteration.
  Request request_;
  Censor* censor_ = nullptr;
  std::optional<Request> held_;  // While the censor's counts are summed.
  double nothing_ = 0;
  std::coroutine_handle<> waiting_;
};

// All that one member does in a run. An error is that member's own, and ends the run for all.
using Program = std::function<Task<absl::Status>(Network&)>;

// Fails unless the request is declared and not refused, and every value that it would send is
// finite and small enough to sum. Drivers call it before they send.
absl::Status CheckRequest(const Request& request);

}  // namespace cofit

#endif  // COFIT_AGENT_NETWORK_NETWORK_H_
