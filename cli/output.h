// What the commands show and write.
#ifndef COFIT_CLI_OUTPUT_H_
#define COFIT_CLI_OUTPUT_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "agent/report/documents.h"
#include "agent/service/results.h"
#include "agent/solve/solve.h"

namespace cofit {

// Writes to standard output, and fails if that does.
absl::Status Print(std::string_view text);

// What std::bad_alloc is reported as.
inline absl::Status OutOfMemory() {
  return absl::ResourceExhaustedError(
      "out of memory. Use fewer terms or rows, or a larger machine.");
}

// The table or the JSON, and the warnings on standard error.
absl::Status PrintDocuments(const Documents& documents, bool json);

// Prints the table or the JSON, and writes the files into `folder` unless that is empty. Gives the
// verdict, or else the failure to print or write.
absl::Status Deliver(const Documents& documents, const absl::Status& verdict, bool json,
                     const std::string& folder);

// The same for one member's result, with its own site's part.
absl::Status Deliver(const Result& result, bool json, const std::string& folder);

// One line on standard error that is rewritten in place and then erased, on a terminal only.
class ProgressLine {
 public:
  explicit ProgressLine(const Study& study);
  ~ProgressLine() { Erase(); }

  void Show(int64_t iteration);
  void ShowRunning(const std::vector<std::string>& analyses);
  // The observer, which then also shows the analyses that are running.
  Observer Following(Observer observer);
  void Erase();

 private:
  using Clock = std::chrono::steady_clock;

  void Rewrite(const std::function<std::string()>& text);

  std::string label_;
  std::optional<int64_t> iterations_;
  bool terminal_;
  bool iterates_;                      // The study has one model.
  std::atomic<bool> visible_ = false;  // Any thread may erase.
  Clock::time_point start_ = Clock::now();
  Clock::time_point next_ = start_;
};

}  // namespace cofit

#endif  // COFIT_CLI_OUTPUT_H_
