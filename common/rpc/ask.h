// Single questions to a service, from outside a run. They join nothing, and change nothing there.
#ifndef COFIT_COMMON_RPC_ASK_H_
#define COFIT_COMMON_RPC_ASK_H_

#include <memory>

#include "absl/status/statusor.h"
#include "cofit/v1/coordinator.pb.h"
#include "common/identity/identity.h"
#include "common/rpc/tunnel.h"
#include "common/study.h"

namespace cofit {

class Dialler;

// A question takes at most 5 s on each route, and any thread may ask. All share one link to the
// relay. An error names the party, the cause and the remedy.
class Asker {
 public:
  // The study must have passed CheckAddresses(), and `identity` must be given if it pins keys.
  Asker(const Study& study, const Identity* identity);
  ~Asker();

  // Gives the route on which the party answered.
  absl::StatusOr<Route> Health(int party) const;
  absl::StatusOr<v1::StatusResponse> Status() const;

 private:
  std::unique_ptr<Dialler> dialler_;
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_ASK_H_
