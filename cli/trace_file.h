// `--trace FILE`: a CSV row for each iteration, written as the run goes.
#ifndef COFIT_CLI_TRACE_FILE_H_
#define COFIT_CLI_TRACE_FILE_H_

#include <fstream>
#include <string>

#include "absl/status/status.h"
#include "agent/member.h"

namespace cofit {

class TraceFile {
 public:
  // With an empty path, nothing is ever written.
  absl::Status Open(const std::string& path);

  // Must not outlive this object.
  Observer observer();

  absl::Status Close();

 private:
  void GoBackTo(int64_t iteration);
  absl::Status Health() const;

  std::string path_;
  std::ofstream file_;
  int64_t next_ = -1;  // The iteration whose row would follow on.
};

}  // namespace cofit

#endif  // COFIT_CLI_TRACE_FILE_H_
