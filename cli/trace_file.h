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
  absl::Status Health() const;

  std::string path_;
  std::ofstream file_;
};

}  // namespace cofit

#endif  // COFIT_CLI_TRACE_FILE_H_
