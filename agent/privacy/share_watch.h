// Looks at who is in each share before it leaves. Constraints, offsets or other members' data can
// steer the estimates to where a few rows are all that the sums depend on.
#ifndef COFIT_AGENT_PRIVACY_SHARE_WATCH_H_
#define COFIT_AGENT_PRIVACY_SHARE_WATCH_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "agent/model/row_watch.h"
#include "agent/network/network.h"
#include "agent/privacy/pooling.h"
#include "agent/privacy/summands.h"

namespace cofit {

inline constexpr Topic kKernelTopic{"kernel", Content::kSetUp};

// With fewer rows than this, any two dominate, and only their number can be judged.
inline constexpr int64_t kLeastRowsToCompare = 6;

// Where fewer than `least` rows hold nearly all of the curvature: "" for the site, and such as
// " in health[poor]" for one cell of a term.
std::optional<std::string> NarrowCurvature(std::span<const Summand> summands, View curvatures,
                                           int64_t least);

void DeclareKernelCounts(const Design* rows, const Loss& loss, std::vector<Release>& releases);

// While it lives, the network asks it before each request.
class ShareWatch : public RowWatch, public Censor {
 public:
  ShareWatch(Network& network, const Declaration& declaration, Guard& guard,
             const JointPolicy& joint);
  ShareWatch(const ShareWatch&) = delete;
  ShareWatch& operator=(const ShareWatch&) = delete;
  ~ShareWatch() override { network_.SetCensor(nullptr); }

  // What the objective is to report to; null if there is nothing to watch.
  RowWatch* IfNeeded() { return influences_.size() > 0 ? this : nullptr; }

  Slice Room() override { return influences_; }
  void Filled() override;

  Slice Counts() override;
  const Topic& CountsTopic() const override { return kKernelTopic; }
  absl::StatusOr<Ruling> Rule(bool may_withhold) override;

 private:
  void CountKernel();
  std::string JudgeKernel() const;

  Network& network_;
  const Design& design_;
  Guard& guard_;
  const int64_t least_;
  const double cap_;
  const bool kernel_;
  std::vector<Summand> summands_;
  Vector influences_;  // Of each row.

  bool fresh_ = false;    // The rows have been used since the last request.
  std::string pending_;   // The objection to those uses, if any.
  std::string standing_;  // The one to the uses before the last request.
  Vector own_counts_, counts_;
  int withheld_ = 0;
  bool reviewed_ = false;
};

}  // namespace cofit

#endif  // COFIT_AGENT_PRIVACY_SHARE_WATCH_H_
