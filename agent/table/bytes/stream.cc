#include "agent/table/bytes/stream.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "common/error.h"

namespace cofit {
namespace {

// Ordinary tables pack to between a third and a thirtieth.
constexpr uint64_t kMostUnpackedRatio = 200, kAlwaysUnpacked = 64'000'000;

class FileStream : public ByteStream {
 public:
  FileStream(int file, std::string path) : file_(file), path_(std::move(path)) {}
  ~FileStream() override { close(file_); }

  absl::StatusOr<size_t> Read(std::span<char> room) override {
    ssize_t count = 0;
    while ((count = read(file_, room.data(), room.size())) < 0 && errno == EINTR) {
    }
    if (count >= 0) return count;
    return BadInput("{}: cannot read the table: {}. Check the path.", path_, std::strerror(errno));
  }

 private:
  int file_;
  std::string path_;
};

}  // namespace

absl::StatusOr<size_t> ReadFully(ByteStream& stream, std::span<char> room) {
  size_t filled = 0;
  while (filled < room.size()) {
    ASSIGN_OR_RETURN(const size_t count, stream.Read(room.subspan(filled)));
    if (count == 0) break;
    filled += count;
  }
  return filled;
}

absl::StatusOr<OwnedStream> OpenBytes(const TableSettings& settings) {
  if (!settings.command.empty()) {
    ASSIGN_OR_RETURN(OwnedStream printed, RunCommand(settings));
    return Unpacked(std::move(printed), settings);
  }
  const int file = open(settings.path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return CannotOpen(settings.path, std::strerror(errno));
  return Unpacked(std::make_unique<FileStream>(file, settings.path), settings);
}

absl::Status CheckUnpacked(uint64_t unpacked, uint64_t packed, const TableSettings& settings) {
  const uint64_t most = settings.unpack_mb ? *settings.unpack_mb * 1'000'000
                                           : std::max(kAlwaysUnpacked, kMostUnpackedRatio * packed);
  if (unpacked <= most) return absl::OkStatus();
  return BadInput(
      "{}: it unpacks to more than {} MB{}. If it is a table of that size, set `unpack_mb` in a "
      "site file.",
      settings.path, most / 1'000'000,
      settings.unpack_mb ? "" : fmt::format(", and over {} times its size", kMostUnpackedRatio));
}

absl::Status CannotOpen(const std::string& path, const std::string& reason) {
  return BadInput("{}: cannot open the table: {}. Check the path.", path, reason);
}

}  // namespace cofit
