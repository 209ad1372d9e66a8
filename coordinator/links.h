// Which of a study's links the coordinator has taken out of the schedule.
#ifndef COFIT_COORDINATOR_LINKS_H_
#define COFIT_COORDINATOR_LINKS_H_

#include <set>
#include <vector>

#include "common/schedule.h"
#include "common/study.h"

namespace cofit {

class DeadLinks {
 public:
  // The schedule must outlive this. A link between two members that have no address is never alive.
  DeadLinks(const Study& study, const Schedule& schedule);

  // False if it is no live link, or if the others would not connect the members.
  bool Bury(int a, int b);

  // True if it was dead.
  bool Revive(int a, int b) { return dead_.erase(std::minmax(a, b)) > 0; }

  // A member that comes back may be somewhere else, so all its links get another chance.
  void ReviveAll(int member);

  const std::set<Edge>& dead() const { return dead_; }
  Schedule Live() const;

 private:
  const Schedule& schedule_;
  std::vector<bool> dialable_;
  std::set<Edge> dead_;
};

}  // namespace cofit

#endif  // COFIT_COORDINATOR_LINKS_H_
