#include "agent/service/trace_file.h"

#include <cerrno>
#include <cstring>

#include "common/error.h"

namespace cofit {

namespace {

constexpr char kHeader[] = "iteration,rounds,objective,disagreement,violation";

}  // namespace

absl::Status TraceFile::Open(const std::string& path) {
  if (path.empty()) return absl::OkStatus();
  path_ = path;
  std::string first_line;
  std::getline(std::ifstream(path), first_line);

  // `--trace *.csv` would take a site's table for its file.
  if (!first_line.empty() && first_line != kHeader) {
    return BadInput("--trace: {} exists and is not a trace. Name another file.", path);
  }
  file_.open(path, std::ios::app);
  return Health();
}

// A run that goes on from a checkpoint keeps the rows that it wrote before.
void TraceFile::GoBackTo(int64_t iteration) {
  file_.close();
  std::string kept = std::string(kHeader) + "\n", line;
  std::ifstream earlier(path_);
  std::getline(earlier, line);
  while (iteration > 1 && std::getline(earlier, line) && !earlier.eof() &&
         std::atoll(line.c_str()) < iteration)
    kept += line + "\n";
  file_.open(path_);
  file_ << kept;
}

void TraceFile::Write(const TracePoint& at) {
  if (path_.empty()) return;
  if (std::exchange(next_, at.iteration + 1) != at.iteration) GoBackTo(at.iteration);
  file_ << fmt::format("{},{},{},{},{}", at.iteration, at.rounds, at.objective, at.disagreement,
                       at.violation)
        << std::endl;
}

absl::Status TraceFile::Close() {
  next_ = -1;
  if (file_.is_open()) file_.close();
  return Health();
}

absl::Status TraceFile::Health() const {
  if (file_) return absl::OkStatus();
  return BadInput("{}: cannot write the trace: {}.", path_, std::strerror(errno));
}

}  // namespace cofit
