// `--trace FILE`: a CSV row for each iteration, written as the run goes.
#ifndef COFIT_AGENT_SERVICE_TRACE_FILE_H_
#define COFIT_AGENT_SERVICE_TRACE_FILE_H_

#include <fstream>
#include <string>

#include "absl/status/status.h"
#include "agent/solve/solve.h"

namespace cofit {

class TraceFile {
 public:
  // With an empty path, nothing is ever written.
  absl::Status Open(const std::string& path);

  void Write(const TracePoint& at);

  // Calls Write(), and so must not outlive this object.
  Observer observer() {
    return {.on_trace = [this](const TracePoint& at) { Write(at); }};
  }

  absl::Status Close();

 private:
  void GoBackTo(int64_t iteration);
  absl::Status Health() const;

  std::string path_;
  std::ofstream file_;
  int64_t next_ = -1;  // The iteration whose row would follow on.
};

}  // namespace cofit

#endif  // COFIT_AGENT_SERVICE_TRACE_FILE_H_
