// Who is at risk at each of one site's event times. None of this leaves the site.
#ifndef COFIT_AGENT_MODEL_JOINT_RISK_SETS_H_
#define COFIT_AGENT_MODEL_JOINT_RISK_SETS_H_

#include <cstdint>
#include <vector>

#include "agent/design/design.h"

namespace cofit {

// As in R, times that differ by less than this, in themselves or as a share of the mean time, are
// one. They come from arithmetic, such as the difference of two ages.
inline constexpr double kSameTime = 1.4901161193847656e-8;

// By stratum, and within one from the latest time to the earliest.
void SortByTime(Design& design);

// The sets are in the order of the sorted rows, so a sweep through them takes rows in as time runs
// back. A set of one row compares it with no other, and is left out.
class RiskSets {
 public:
  // Each stratum ends with a set that has no row and no event.
  struct Set {
    double time = 0;
    double events = 0;  // Counting frequencies.
    double weight = 0;  // Of the rows with those events.
  };

  // A row is in the sets from `joins` up to `leaves`. If it `fails`, that is in the first of them.
  struct Stay {
    int32_t joins = 0, leaves = 0;
    bool fails = false;

    bool empty() const { return joins >= leaves; }
  };

  // For a sorted design, less the rows of a fold if that is not negative.
  RiskSets(const Design& design, int without_fold);

  const std::vector<Set>& sets() const { return sets_; }
  const std::vector<Stay>& stays() const { return stays_; }  // Of each row.
  // The rows that enter late, in the order in which a sweep loses them.
  const std::vector<int64_t>& leavers() const { return leavers_; }
  const std::vector<Set>& lone_sets() const { return lone_sets_; }

  // Calls visitor.Visit(k) for each set that has events, after Leave(row) for each of leavers()
  // that is no longer in it, and Join(row) for each row that is new. Clear() stands for the leaving
  // of all that remain, and follows any Leave() that empties the set.
  template <typename Visitor>
  void Sweep(Visitor&& visitor) const {
    size_t row = 0, leaver = 0, inside = 0;
    for (int32_t k = 0; k < sets_.size(); ++k) {
      for (; leaver < leavers_.size() && stays_[leavers_[leaver]].leaves == k; --inside)
        visitor.Leave(leavers_[leaver++]);
      if (sets_[k].events == 0) inside = 0;
      if (inside == 0) visitor.Clear();
      for (; row < stays_.size() && stays_[row].joins <= k; ++row) {
        if (stays_[row].empty()) continue;
        visitor.Join(row);
        ++inside;
      }
      if (sets_[k].events > 0) visitor.Visit(k);
    }
  }

 private:
  void DropLoneSets();

  std::vector<Set> sets_, lone_sets_;
  std::vector<Stay> stays_;
  std::vector<int64_t> leavers_;
};

// The rows of a sorted design that are in some set.
std::vector<int64_t> RowsAtRisk(const Design& design);

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_JOINT_RISK_SETS_H_
