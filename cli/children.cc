#include "cli/children.h"

#include <fcntl.h>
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
#include <filesystem>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "cli/signals.h"
#include "common/error.h"

namespace cofit {
namespace {

using Clock = std::chrono::steady_clock;

constexpr char kReportVariable[] = "COFIT_REPORT_FD";
constexpr char kSecretVariable[] = "COFIT_SECRET_FD";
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

absl::Status Children::Start(std::vector<std::string> arguments, const std::string& secret) {
  std::string name = program_invocation_name;
  std::vector<char*> words = {name.data()};
  for (std::string& argument : arguments) words.push_back(argument.data());
  words.push_back(nullptr);
  // By its own path, a child has the program's name in process lists. That path is gone if the
  // program was replaced while it ran.
  std::error_code ignored;
  const std::string program = std::filesystem::read_symlink("/proc/self/exe", ignored);

  const pid_t parent = getpid();
  Child& child = children_.emplace_back();
  child.report = memfd_create("report", MFD_CLOEXEC);
  const int handed = memfd_create("secret", MFD_CLOEXEC);
  const absl::Cleanup closer = [handed] { close(handed); };
  const bool ready = child.report >= 0 && handed >= 0 &&
                     write(handed, secret.data(), secret.size()) == std::ssize(secret);
  const pid_t pid = ready ? fork() : -1;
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
  sigprocmask(SIG_SETMASK, &earlier_mask_, nullptr);
  fcntl(child.report, F_SETFD, 0);
  setenv(kReportVariable, std::to_string(child.report).c_str(), 1);
  fcntl(handed, F_SETFD, 0);
  setenv(kSecretVariable, std::to_string(handed).c_str(), 1);
  execv(program.c_str(), words.data());
  execv("/proc/self/exe", words.data());
  std::perror("cofit: cannot run itself");
  std::_Exit(1);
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

std::string SecretFromParent() {
  const char* variable = std::getenv(kSecretVariable);
  if (variable == nullptr) return "";
  const int file = std::atoi(variable);
  std::string secret = ReadWhole(file);
  close(file);
  return secret;
}

void ReportToParent(const std::string& report) {
  const char* file = std::getenv(kReportVariable);
  dprintf(file != nullptr ? std::atoi(file) : STDERR_FILENO, "%s", report.c_str());
}

}  // namespace cofit
