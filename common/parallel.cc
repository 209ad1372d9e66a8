#include "common/parallel.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <mutex>
#include <sstream>
#include <system_error>
#include <thread>
#include <vector>

#include "common/files.h"

namespace cofit {
namespace {

// Version 2 of control groups has both numbers in one file, and version 1 a file for each.
int QuotaOf(const std::string& folder) {
  double quota = 0, period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? static_cast<int>(std::ceil(quota / period)) : 0;
}

int UsableCpus() {
  const char* chosen = std::getenv("COFIT_THREADS");
  if (chosen != nullptr && std::atoi(chosen) > 0) return std::atoi(chosen);
  cpu_set_t allowed;
  const int cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                       ? CPU_COUNT(&allowed)
                       : static_cast<int>(std::thread::hardware_concurrency());
  const int quota = CpuQuota(ReadFile("/proc/self/cgroup").value_or(""), "/sys/fs/cgroup");
  return std::max(1, quota > 0 ? std::min(cpus, quota) : cpus);
}

int& ThreadSetting() {
  static int threads = UsableCpus();
  return threads;
}

}  // namespace

int CpuQuota(const std::string& membership, const std::string& root) {
  int least = 0;
  std::istringstream lines(membership);
  for (std::string line; std::getline(lines, line);) {
    std::string id, controllers, path;
    std::istringstream fields(line);
    std::getline(std::getline(std::getline(fields, id, ':'), controllers, ':'), path);
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos)
      continue;
    // Any group above may set the limit, and a container sees its own at the root.
    while (true) {
      const int quota = QuotaOf(root + (controllers.empty() ? "" : "/cpu") + path);
      if (quota > 0 && (least == 0 || quota < least)) least = quota;
      const size_t slash = path.rfind('/');
      if (slash == std::string::npos) break;
      path.resize(slash);
    }
  }
  return least;
}

int Threads() { return ThreadSetting(); }
void SetThreads(int threads) { ThreadSetting() = std::max(1, threads); }

void ParallelFor(size_t count, absl::FunctionRef<void(size_t)> work) {
  std::atomic<size_t> next = 0;
  std::exception_ptr failure;
  std::once_flag first_failure;
  const auto serve = [&] {
    try {
      for (size_t item = next++; item < count; item = next++) work(item);
    } catch (...) {
      next = count;
      std::call_once(first_failure, [&] { failure = std::current_exception(); });
    }
  };
  std::vector<std::jthread> helpers;
  try {
    while (helpers.size() + 1 < std::min<size_t>(count, Threads())) helpers.emplace_back(serve);
  } catch (const std::system_error&) {
    // At a limit on threads, those that did start do all the work.
  }
  serve();
  helpers.clear();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace cofit
