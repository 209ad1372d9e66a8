#include "cli/trace_file.h"

#include <cerrno>
#include <cstring>

#include "common/error.h"

namespace cofit {

absl::Status TraceFile::Open(const std::string& path) {
  if (path.empty()) return absl::OkStatus();
  path_ = path;
  std::string first_line;
  std::getline(std::ifstream(path), first_line);
  const std::string header = "iteration,rounds,objective,disagreement,violation";
  // `--trace *.csv` would take a site's table for its file.
  if (!first_line.empty() && first_line != header) {
    return BadInput("--trace: {} exists and is not a trace. Name another file.", path);
  }
  file_.open(path);
  file_ << header << std::endl;
  return Health();
}

Observer TraceFile::observer() {
  if (path_.empty()) return {};
  return {.on_trace = [this](const TracePoint& at) {
    file_ << fmt::format("{},{},{},{},{}\n", at.iteration, at.rounds, at.objective, at.disagreement,
                         at.violation);
  }};
}

absl::Status TraceFile::Close() {
  if (file_.is_open()) file_.close();
  return Health();
}

absl::Status TraceFile::Health() const {
  if (file_) return absl::OkStatus();
  return BadInput("{}: cannot write the trace: {}.", path_, std::strerror(errno));
}

}  // namespace cofit
