// gzip and zstd. Both are known by their first bytes, so they work in a pipe too.
#include <zlib.h>
#include <zstd.h>

#include "agent/table/bytes/stream.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kMagicBytes = 4, kPackedBuffer = 64 << 10;

// The bytes that were taken to tell the format, and then the rest.
class RejoinedStream : public ByteStream {
 public:
  RejoinedStream(std::string start, OwnedStream rest)
      : start_(std::move(start)), rest_(std::move(rest)) {}

  absl::StatusOr<size_t> Read(std::span<char> room) override {
    if (start_.empty()) return rest_->Read(room);
    const size_t count = start_.copy(room.data(), room.size());
    start_.erase(0, count);
    return count;
  }

 private:
  std::string start_;
  OwnedStream rest_;
};

// A file may be several packed parts, one after another.
class UnpackingStream : public ByteStream {
 public:
  UnpackingStream(OwnedStream packed, TableSettings settings)
      : packed_(std::move(packed)), settings_(std::move(settings)) {}

  absl::StatusOr<size_t> Read(std::span<char> room) override {
    while (true) {
      if (input_.empty()) {
        ASSIGN_OR_RETURN(const size_t count, packed_->Read(buffer_));
        input_ = std::span(buffer_).first(count);
        taken_ += count;
      }
      const bool last = input_.empty();
      if (last && between_parts_) return 0;
      std::span<char> left = room;
      const std::optional<bool> part_ended = Step(input_, left);
      const size_t made = room.size() - left.size();
      if (!part_ended || (last && made == 0 && !*part_ended)) {
        return BadInput("{}: the compressed file is {}. Copy or make it again.", settings_.path,
                        part_ended ? "cut short" : "damaged");
      }
      between_parts_ = *part_ended;
      RETURN_IF_ERROR(CheckUnpacked(given_ += made, taken_, settings_));
      if (made > 0) return made;
    }
  }

 private:
  // Shortens both by what it uses. Gives whether a part has ended, or nothing for a fault.
  virtual std::optional<bool> Step(std::span<char>& in, std::span<char>& out) = 0;

  OwnedStream packed_;
  const TableSettings settings_;
  std::vector<char> buffer_ = std::vector<char>(kPackedBuffer);
  std::span<char> input_;
  uint64_t taken_ = 0, given_ = 0;
  bool between_parts_ = false;
};

class GzipStream : public UnpackingStream {
 public:
  GzipStream(OwnedStream packed, const TableSettings& settings)
      : UnpackingStream(std::move(packed), settings) {
    constexpr int kGzipWindow = 16 + MAX_WBITS;
    if (inflateInit2(&state_, kGzipWindow) != Z_OK) throw std::bad_alloc();
  }
  ~GzipStream() override { inflateEnd(&state_); }

 private:
  std::optional<bool> Step(std::span<char>& in, std::span<char>& out) override {
    state_.next_in = reinterpret_cast<Bytef*>(in.data());
    state_.avail_in = in.size();
    state_.next_out = reinterpret_cast<Bytef*>(out.data());
    state_.avail_out = out.size();
    const int status = inflate(&state_, Z_NO_FLUSH);
    in = in.last(state_.avail_in);
    out = out.last(state_.avail_out);
    if (status == Z_STREAM_END) return inflateReset(&state_) == Z_OK;
    return status == Z_OK || status == Z_BUF_ERROR ? std::optional(false) : std::nullopt;
  }

  z_stream state_{};
};

class ZstdStream : public UnpackingStream {
 public:
  using UnpackingStream::UnpackingStream;

 private:
  std::optional<bool> Step(std::span<char>& in, std::span<char>& out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const size_t wanted = ZSTD_decompressStream(state_.get(), &to, &from);
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
    return ZSTD_isError(wanted) != 0 ? std::nullopt : std::optional(wanted == 0);
  }

  std::unique_ptr<ZSTD_DCtx, size_t (*)(ZSTD_DCtx*)> state_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace

absl::StatusOr<OwnedStream> Unpacked(OwnedStream packed, const TableSettings& settings) {
  std::string start(kMagicBytes, '\0');
  ASSIGN_OR_RETURN(const size_t count, ReadFully(*packed, start));
  start.resize(count);
  OwnedStream whole = std::make_unique<RejoinedStream>(start, std::move(packed));
  if (start.starts_with("\x1F\x8B"))
    return std::make_unique<GzipStream>(std::move(whole), settings);
  // pzstd starts with a frame that is to be skipped.
  if (start == "\x28\xB5\x2F\xFD" || start.ends_with("\x2A\x4D\x18"))
    return std::make_unique<ZstdStream>(std::move(whole), settings);
  return whole;
}

}  // namespace cofit
