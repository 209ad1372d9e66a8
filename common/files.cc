#include "common/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <filesystem>
#include <optional>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "common/error.h"

namespace cofit {
namespace {

absl::Status Cannot(const char* verb, const std::string& path) {
  const int cause = errno;
  return BadInput("{}: cannot {} it: {}. {}", path, verb, std::generic_category().message(cause),
                  cause == EISDIR                      ? "Name a file."
                  : cause == ENOSPC || cause == EDQUOT ? "Free some space."
                                                       : "Check the path and its permissions.");
}

void AppendUtf8(char32_t point, std::string& text) {
  constexpr std::array<int, 4> kLeads = {0, 0xC0, 0xE0, 0xF0};
  const int tail = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
  text += static_cast<char>(kLeads[tail] | (point >> (6 * tail)));
  for (int i = tail - 1; i >= 0; --i) text += static_cast<char>(0x80 | ((point >> (6 * i)) & 0x3F));
}

// `bytes` starts with a byte order mark.
std::optional<std::string> FromUtf16(std::string_view bytes) {
  if (bytes.size() % 2 != 0) return std::nullopt;
  const int high = bytes[0] == '\xFE' ? 0 : 1;
  const auto unit = [&](size_t at) -> char32_t {
    if (at >= bytes.size()) return 0;
    return static_cast<uint8_t>(bytes[at + high]) << 8 | static_cast<uint8_t>(bytes[at + 1 - high]);
  };
  std::string text;
  for (size_t at = 2; at < bytes.size(); at += 2) {
    char32_t point = unit(at);
    if ((point & 0xF800) == 0xD800) {
      at += 2;
      if (point >= 0xDC00 || (unit(at) & 0xFC00) != 0xDC00) return std::nullopt;
      point = 0x10000 + ((point & 0x3FF) << 10 | (unit(at) & 0x3FF));
    }
    AppendUtf8(point, text);
  }
  return text;
}

bool WriteAndSync(int file, std::string_view contents) {
  while (!contents.empty()) {
    const ssize_t count = write(file, contents.data(), contents.size());
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) contents.remove_prefix(count);
  }
  return fsync(file) == 0;
}

// Makes a rename durable. Some file systems cannot sync a folder, so a failure is not an error.
void SyncFolderOf(const std::string& path) {
  const int folder = open(Beside(path, ".").c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

}  // namespace

absl::StatusOr<std::string> ReadFile(const std::string& path, size_t most) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return Cannot("read", path);
  const absl::Cleanup closer = [file] { close(file); };
  std::string contents;
  std::array<char, 1 << 16> block;
  while (contents.size() <= most) {
    const ssize_t count = read(file, block.data(), block.size());
    if (count == 0) return contents;
    if (count < 0 && errno != EINTR) return Cannot("read", path);
    if (count > 0) contents.append(block.data(), count);
  }
  return BadInput("{}: it has more than {} bytes. Is it the right file?", path, most);
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path, size_t most) {
  ASSIGN_OR_RETURN(std::string bytes, ReadFile(path, most));
  if (bytes.starts_with("\xEF\xBB\xBF")) return bytes.substr(3);
  if (!bytes.starts_with("\xFF\xFE") && !bytes.starts_with("\xFE\xFF")) return bytes;
  if (std::optional<std::string> text = FromUtf16(bytes)) return *std::move(text);
  return BadInput("{}: its UTF-16 is broken. Save it again, as UTF-8.", path);
}

absl::Status WriteFile(const std::string& path, std::string_view contents, int mode) {
  static std::atomic<int> drafts = 0;
  std::string draft;
  int file = -1;
  do {  // A crashed process with the same id may have left its draft behind.
    draft = Beside(path, fmt::format(".cofit-{}-{}.tmp", getpid(), drafts++));
    file = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  } while (file < 0 && errno == EEXIST);
  if (file < 0) return Cannot("write", path);
  const absl::Cleanup closer = [file] { close(file); };
  if (!WriteAndSync(file, contents) || rename(draft.c_str(), path.c_str()) != 0) {
    absl::Status failure = Cannot("write", path);
    unlink(draft.c_str());
    return failure;
  }
  SyncFolderOf(path);
  return absl::OkStatus();
}

void RemoveDrafts(const std::string& folder) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename();
    if (name.starts_with(".cofit-") && name.ends_with(".tmp")) unlink(entry.path().c_str());
  }
}

absl::Status RemoveFile(const std::string& path) {
  return unlink(path.c_str()) == 0 || errno == ENOENT ? absl::OkStatus() : Cannot("delete", path);
}

std::string FileStamp(const std::string& path) {
  struct stat facts {};
  if (stat(path.c_str(), &facts) != 0) return "none;";
  return fmt::format("{} {} {} {}.{};", facts.st_dev, facts.st_ino, facts.st_size,
                     facts.st_ctim.tv_sec, facts.st_ctim.tv_nsec);
}

// The coarsest file systems keep times to two seconds.
bool HasSettled(const std::string& path) {
  struct stat facts {};
  return stat(path.c_str(), &facts) == 0 && S_ISREG(facts.st_mode) &&
         std::abs(time(nullptr) - facts.st_ctim.tv_sec) > 2;
}

std::string Beside(const std::string& file, const std::string& path) {
  return std::filesystem::path(file).parent_path() / path;
}

std::string Stem(const std::string& path) { return std::filesystem::path(path).stem(); }

}  // namespace cofit
