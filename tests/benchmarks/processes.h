// Runs functions in processes of their own. The caller must not have started gRPC.
#ifndef COFIT_TESTS_BENCHMARKS_PROCESSES_H_
#define COFIT_TESTS_BENCHMARKS_PROCESSES_H_

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <functional>

namespace cofit {

// Calls part(0) to part(count - 1) at once, and gives what part(0) returned. A part that fails
// returns a negative number, and then so does this.
inline double InProcesses(int count, const std::function<double(int)>& part) {
  auto* shared = static_cast<double*>(
      mmap(nullptr, sizeof(double), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  for (int i = 0; i < count; ++i) {
    if (fork() != 0) continue;
    const double value = part(i);
    if (i == 0) *shared = value;
    std::_Exit(value < 0);
  }
  bool failed = false;
  for (int status = 0; wait(&status) > 0;) failed |= status != 0;
  const double value = *shared;
  munmap(shared, sizeof(double));
  return failed ? -1 : value;
}

}  // namespace cofit

#endif  // COFIT_TESTS_BENCHMARKS_PROCESSES_H_
