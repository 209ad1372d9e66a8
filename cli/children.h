// Forks of this process that never outlive it.
#ifndef COFIT_CLI_CHILDREN_H_
#define COFIT_CLI_CHILDREN_H_

#include <sys/types.h>

#include <csignal>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"

namespace cofit {

// For a process with one thread, which has not started gRPC. Children share its standard streams.
class Children {
 public:
  // The report travels in a file that is in memory and has no name, so there is nothing to clean
  // up.
  struct Farewell {
    std::string report;
    bool failed = false;
  };
  struct Ending {
    int signal = 0;  // That killed the child, unless this process sent it.
    std::string report;
  };

  Children();
  Children(const Children&) = delete;
  ~Children();

  // Runs `work` in a child, which then exits. `ps` and `top` show the first 15 bytes of `name`.
  absl::Status Start(const std::string& name, absl::FunctionRef<Farewell()> work);

  // Waits for all, and gives their endings in the order of starting. Once one has failed, the rest
  // have a few seconds. On Ctrl-C, SIGTERM or SIGHUP, ends them and then dies by that signal.
  std::vector<Ending> Wait();

 private:
  struct Child {
    pid_t pid = 0;  // 0 once it has been reaped.
    int report = -1;
    int wait_status = 0;
  };

  [[noreturn]] void Live(absl::FunctionRef<Farewell()> work) noexcept;
  void KillAll();

  sigset_t watched_;
  sigset_t earlier_mask_;
  std::vector<Child> children_;
};

}  // namespace cofit

#endif  // COFIT_CLI_CHILDREN_H_
