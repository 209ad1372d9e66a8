// Ctrl-C and SIGTERM, for a service that has others to tell before it goes.
#ifndef COFIT_CLI_SIGNALS_H_
#define COFIT_CLI_SIGNALS_H_

namespace cofit {

// From now on the first such signal is only noted. The same signal again ends the process.
void CatchStopSignals();

// Safe on any thread.
bool StopRequested();

// Ends the process by the signal that was noted, if any, so that a shell sees the true cause.
void ResendStopSignal();

[[noreturn]] void DieBySignal(int signal);

}  // namespace cofit

#endif  // COFIT_CLI_SIGNALS_H_
