// Work on several threads, within what this process may use.
#ifndef COFIT_COMMON_PARALLEL_H_
#define COFIT_COMMON_PARALLEL_H_

#include <cstddef>
#include <string>

#include "absl/functional/function_ref.h"

namespace cofit {

// COFIT_THREADS if set, and else the CPUs that this process may run on, cut down to its control
// group's quota.
int Threads();

// For a process that shares its CPUs. Call it before any ParallelFor().
void SetThreads(int threads);

// Calls work(0) to work(count - 1), each once, in no fixed order, and returns when all are done.
// Starting threads takes tens of microseconds. An exception is passed on to the caller.
void ParallelFor(size_t count, absl::FunctionRef<void(size_t)> work);

// The CPUs that the quotas allow, rounded up; 0 if there is no quota. `membership` is the text of
// /proc/self/cgroup, and `root` where control groups are mounted.
int CpuQuota(const std::string& membership, const std::string& root);

}  // namespace cofit

#endif  // COFIT_COMMON_PARALLEL_H_
