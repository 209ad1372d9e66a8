// A table that a program prints. It counts only if the program then ends well.
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstring>

#include "absl/strings/ascii.h"
#include "agent/table/bytes/stream.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

constexpr off_t kLastWordsBytes = 500;
constexpr int kLookForStopMs = 100;

class CommandStream : public ByteStream {
 public:
  explicit CommandStream(TableSettings settings) : settings_(std::move(settings)) {}

  // A reader that needs no more rows does not wait for them.
  ~CommandStream() override {
    close(output_);
    close(errors_);
    if (child_ <= 0) return;
    kill(child_, SIGKILL);
    Wait();
  }

  absl::Status Start() {
    std::array<int, 2> ends = {-1, -1};
    errors_ = memfd_create("command", MFD_CLOEXEC);
    const int fault = errors_ >= 0 && pipe2(ends.data(), O_CLOEXEC) == 0 ? Spawn(ends[1]) : errno;
    close(ends[1]);
    output_ = ends[0];
    if (fault == 0) return absl::OkStatus();
    child_ = 0;
    return BadInput(
        "{}: cannot run {}: {}. `command` is a program and its arguments, each in quotes of its "
        "own; no shell reads it.",
        settings_.path, Quoted(settings_.command[0]), std::strerror(fault));
  }

  absl::StatusOr<size_t> Read(std::span<char> room) override {
    if (child_ > 0) RETURN_IF_ERROR(AwaitOutput());
    ssize_t count = 0;
    while (child_ > 0 && (count = read(output_, room.data(), room.size())) < 0 && errno == EINTR) {
    }
    if (count > 0) return count;
    if (child_ > 0) ending_ = count == 0 ? Ending() : Failure(std::strerror(errno));
    RETURN_IF_ERROR(ending_);
    return 0;
  }

 private:
  using Clock = std::chrono::steady_clock;

  absl::Status AwaitOutput() const {
    const auto deadline = Clock::now() + std::chrono::seconds(settings_.timeout);
    pollfd watched{.fd = output_, .events = POLLIN};
    while (poll(&watched, 1, kLookForStopMs) <= 0) {
      if (settings_.stop_requested && settings_.stop_requested()) return absl::CancelledError("");
      if (Clock::now() < deadline) continue;
      return BadInput(
          "{}: {} printed nothing for {} s. If it needs longer, raise `timeout` in the "
          "site file.",
          settings_.path, Quoted(settings_.command[0]), settings_.timeout);
    }
    return absl::OkStatus();
  }

  int Spawn(int output) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, errors_, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addchdir_np(&actions, settings_.command_folder.c_str());
    // This process ignores some signals, and a child would inherit that.
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    sigset_t all, none;
    sigfillset(&all);
    sigemptyset(&none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK);
    std::vector<char*> words;
    for (std::string& word : settings_.command) words.push_back(word.data());
    words.push_back(nullptr);
    const int fault = posix_spawnp(&child_, words[0], &actions, &attributes, words.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return fault;
  }

  std::optional<int> Wait() {
    int status = 0;
    pid_t waited = 0;
    while ((waited = waitpid(child_, &status, 0)) < 0 && errno == EINTR) {
    }
    child_ = 0;
    return waited > 0 ? std::optional(status) : std::nullopt;
  }

  absl::Status Ending() {
    const std::optional<int> status = Wait();
    if (!status) return Failure("how it ended is not known");
    if (WIFSIGNALED(*status)) return Failure(fmt::format("signal {} ended it", WTERMSIG(*status)));
    if (WEXITSTATUS(*status) == 0) return absl::OkStatus();
    return Failure(fmt::format("it ended with status {}", WEXITSTATUS(*status)));
  }

  // A database's message may quote a cell.
  absl::Status Failure(const std::string& how) const {
    std::string words(kLastWordsBytes, '\0');
    const off_t from = std::max<off_t>(0, lseek(errors_, 0, SEEK_END) - kLastWordsBytes);
    words.resize(std::max<ssize_t>(0, pread(errors_, words.data(), words.size(), from)));
    absl::StripAsciiWhitespace(&words);
    return BadInput(
        "{}: {} failed ({}), so the table may not be whole. Mend `command`, or what it reads.{}",
        settings_.path, Quoted(settings_.command[0]), how,
        words.empty() ? "" : " It said: " + ShownCell(Visible(words)));
  }

  TableSettings settings_;
  pid_t child_ = 0;
  int output_ = -1, errors_ = -1;
  absl::Status ending_;
};

}  // namespace

absl::StatusOr<OwnedStream> RunCommand(const TableSettings& settings) {
  auto stream = std::make_unique<CommandStream>(settings);
  RETURN_IF_ERROR(stream->Start());
  return stream;
}

}  // namespace cofit
