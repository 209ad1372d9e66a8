#include "cli/signals.h"

#include <atomic>
#include <csignal>
#include <cstdlib>

namespace cofit {
namespace {

std::atomic<int> noted = 0;

}  // namespace

void CatchStopSignals() {
  struct sigaction action {};
  action.sa_handler = [](int signal) { noted = signal; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

bool StopRequested() { return noted != 0; }

void ResendStopSignal() {
  if (StopRequested()) DieBySignal(noted);
}

void DieBySignal(int signal) {
  std::signal(signal, SIG_DFL);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);
  std::raise(signal);
  std::_Exit(128 + signal);  // A container's first process is immune to its own signals.
}

}  // namespace cofit
