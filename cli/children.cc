#include "cli/children.h"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "cli/signals.h"
#include "common/error.h"

namespace cofit {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kTimeToFollow = std::chrono::seconds(5);

std::string ReadWhole(int file) {
  std::string text(std::max<off_t>(lseek(file, 0, SEEK_END), 0), '\0');
  text.resize(std::max<ssize_t>(pread(file, text.data(), text.size(), 0), 0));
  return text;
}

}  // namespace

// Signals are blocked and then waited for, so none can slip in between two children.
Children::Children() {
  sigemptyset(&watched_);
  for (const int signal : {SIGCHLD, SIGINT, SIGTERM}) sigaddset(&watched_, signal);
  struct sigaction hang_up {};
  sigaction(SIGHUP, nullptr, &hang_up);
  if (hang_up.sa_handler != SIG_IGN) sigaddset(&watched_, SIGHUP);  // Respects nohup.
  std::signal(SIGCHLD, SIG_DFL);  // If it were ignored, exit statuses would be lost.
  sigprocmask(SIG_BLOCK, &watched_, &earlier_mask_);
}

Children::~Children() {
  KillAll();
  for (const Child& child : children_) close(child.report);
  sigprocmask(SIG_SETMASK, &earlier_mask_, nullptr);
}

absl::Status Children::Start(const std::string& name, absl::FunctionRef<Farewell()> work) {
  const pid_t parent = getpid();
  Child& child = children_.emplace_back();
  child.report = memfd_create("report", MFD_CLOEXEC);
  std::fflush(nullptr);  // Or the child would write it again.
  const pid_t pid = child.report >= 0 ? fork() : -1;
  if (pid < 0) {
    return absl::ResourceExhaustedError(
        fmt::format("cannot start process {}: {}. Raise the limit, or run without --processes.",
                    children_.size(), std::strerror(errno)));
  }
  if (pid > 0) {
    child.pid = pid;
    return absl::OkStatus();
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) std::_Exit(1);
  prctl(PR_SET_NAME, name.c_str());
  Live(work);
}

// Neither a return nor an exception may take a child back into its parent's code.
void Children::Live(absl::FunctionRef<Farewell()> work) noexcept {
  sigprocmask(SIG_SETMASK, &earlier_mask_, nullptr);
  for (size_t i = 0; i + 1 < children_.size(); ++i) close(children_[i].report);
  const Farewell farewell = work();
  dprintf(children_.back().report, "%s", farewell.report.c_str());
  std::fflush(nullptr);
  std::_Exit(farewell.failed ? 1 : 0);
}

std::vector<Children::Ending> Children::Wait() {
  Clock::time_point deadline = Clock::time_point::max();
  size_t running = children_.size();
  while (running > 0 && Clock::now() < deadline) {
    const timespec second{.tv_sec = 1};
    const int signal = sigtimedwait(&watched_, nullptr, &second);
    if (signal > 0 && signal != SIGCHLD) {
      KillAll();
      DieBySignal(signal);
    }
    for (Child& child : children_) {
      if (child.pid == 0 || waitpid(child.pid, &child.wait_status, WNOHANG) <= 0) continue;
      child.pid = 0;
      --running;
      // The others would wait for one that was killed.
      if (WIFSIGNALED(child.wait_status)) deadline = Clock::now();
      if (child.wait_status != 0) deadline = std::min(deadline, Clock::now() + kTimeToFollow);
    }
  }
  KillAll();
  std::vector<Ending> endings;
  for (const Child& child : children_) {
    endings.push_back({WIFSIGNALED(child.wait_status) ? WTERMSIG(child.wait_status) : 0,
                       ReadWhole(child.report)});
  }
  return endings;
}

void Children::KillAll() {
  for (const Child& child : children_) {
    if (child.pid != 0) kill(child.pid, SIGKILL);
  }
  for (Child& child : children_) {
    if (child.pid != 0) waitpid(std::exchange(child.pid, 0), nullptr, 0);
  }
}

}  // namespace cofit
