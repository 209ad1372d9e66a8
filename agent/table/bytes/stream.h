// The bytes of a table, from front to back. Every format gives delimited text through this, so
// that one reader finds the header and decides what each cell means.
#ifndef COFIT_AGENT_TABLE_BYTES_STREAM_H_
#define COFIT_AGENT_TABLE_BYTES_STREAM_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "common/site.h"

namespace cofit {

class ByteStream {
 public:
  virtual ~ByteStream() = default;
  // Gives how many bytes it has put into `room`. That is 0 only at the end of a whole table.
  virtual absl::StatusOr<size_t> Read(std::span<char> room) = 0;
};

using OwnedStream = std::unique_ptr<ByteStream>;

// Reads until `room` is full, or the stream has ended.
absl::StatusOr<size_t> ReadFully(ByteStream& stream, std::span<char> room);

// A file or a pipe, or else what the site's command prints. gzip and zstd are unpacked.
absl::StatusOr<OwnedStream> OpenBytes(const TableSettings& settings);

absl::StatusOr<OwnedStream> RunCommand(const TableSettings& settings);
// Passes other bytes on as they are.
absl::StatusOr<OwnedStream> Unpacked(OwnedStream packed, const TableSettings& settings);

// Fails if so many bytes are more than may come from so few.
absl::Status CheckUnpacked(uint64_t unpacked, uint64_t packed, const TableSettings& settings);

absl::Status CannotOpen(const std::string& path, const std::string& reason);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_BYTES_STREAM_H_
