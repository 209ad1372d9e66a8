// A service's liveness, readiness and metrics, over plain HTTP. docs/monitoring.md lists them.
#ifndef COFIT_COMMON_MONITOR_MONITOR_H_
#define COFIT_COMMON_MONITOR_MONITOR_H_

#include <chrono>
#include <string>
#include <string_view>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "common/monitor/http.h"
#include "common/protocol/vitals.h"
#include "common/rpc/address.h"

namespace cofit {

// It answers on one thread of its own, which never waits for a client or for the run.
class Monitor {
 public:
  using Page = HttpResponse;

  Monitor();

  // At most once.
  absl::Status Serve(const Address& address);

  // Any thread may call these. The service is ready once its phase is no longer kLoading.
  void Update(const Vitals& vitals);
  Page Get(std::string_view path) const;

 private:
  const std::chrono::system_clock::time_point began_ = std::chrono::system_clock::now();
  mutable absl::Mutex mutex_;
  Vitals vitals_ ABSL_GUARDED_BY(mutex_);
  HttpServer server_;
};

// Asks the monitor at `address` for `path`, and succeeds if the status is 200. It uses no proxy.
absl::Status Probe(const Address& address, std::string_view path);

}  // namespace cofit

#endif  // COFIT_COMMON_MONITOR_MONITOR_H_
