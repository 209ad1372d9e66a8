#ifndef COFIT_COMMON_RPC_MAILBOX_H_
#define COFIT_COMMON_RPC_MAILBOX_H_

#include <sys/eventfd.h>

#include <functional>
#include <utility>
#include <vector>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "common/rpc/socket.h"

namespace cofit {

// Hands work from any thread to the one that watches descriptor().
class Mailbox {
 public:
  int descriptor() const { return bell_.descriptor(); }

  void Post(std::function<void()> work) {
    const absl::MutexLock lock(&mutex_);
    posted_.push_back(std::move(work));
    eventfd_write(descriptor(), 1);
  }

  void RunPosted() {
    eventfd_t rings = 0;
    eventfd_read(descriptor(), &rings);
    absl::ReleasableMutexLock lock(&mutex_);
    const std::vector<std::function<void()>> due = std::exchange(posted_, {});
    lock.Release();
    for (const auto& work : due) work();
  }

 private:
  const Socket bell_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
  absl::Mutex mutex_;
  std::vector<std::function<void()>> posted_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_MAILBOX_H_
