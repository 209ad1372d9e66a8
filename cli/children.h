// Copies of this program that never outlive it.
#ifndef COFIT_CLI_CHILDREN_H_
#define COFIT_CLI_CHILDREN_H_

#include <sys/types.h>

#include <csignal>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace cofit {

// For a process with one thread. Children share its standard streams.
class Children {
 public:
  struct Ending {
    int signal = 0;      // That killed the child, unless this process sent it.
    std::string report;  // What it passed to ReportToParent().
  };

  Children();
  Children(const Children&) = delete;
  ~Children();

  // Runs this program with these arguments. Only that child can get `secret`, from
  // SecretFromParent().
  absl::Status Start(std::vector<std::string> arguments, const std::string& secret);

  // Waits for all, and gives their endings in the order of starting. Once one has failed, the rest
  // have a few seconds. On Ctrl-C, SIGTERM or SIGHUP, ends them and then dies by that signal.
  std::vector<Ending> Wait();

 private:
  struct Child {
    pid_t pid = 0;  // 0 once it has been reaped.
    int report = -1;
    int wait_status = 0;
  };

  void KillAll();

  sigset_t watched_;
  sigset_t earlier_mask_;
  std::vector<Child> children_;
};

// For a child. Both travel in files that are in memory and have no name, so there is nothing to
// clean up. The secret can be taken once, and is empty in a process that Children did not start.
std::string SecretFromParent();
void ReportToParent(const std::string& report);

}  // namespace cofit

#endif  // COFIT_CLI_CHILDREN_H_
