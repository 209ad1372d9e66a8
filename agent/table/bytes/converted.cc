#include "agent/table/bytes/converted.h"

#include <filesystem>
#include <thread>

#include "absl/base/thread_annotations.h"
#include "absl/synchronization/mutex.h"
#include "agent/table/source/dates.h"
#include "agent/table/source/spelling.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kHandOverBytes = 256 << 10;

class ConvertedStream : public ByteStream {
 public:
  ConvertedStream(TableSettings settings, std::function<absl::Status(RowWriter&)> write)
      : settings_(std::move(settings)),
        writer_([this, write = std::move(write)] { Write(write); }) {}

  ~ConvertedStream() override {
    mutex_.Lock();
    closing_ = true;
    mutex_.Unlock();
    writer_.join();
  }

  absl::StatusOr<size_t> Read(std::span<char> room) override {
    if (at_ == text_.size()) {
      const absl::MutexLock lock(&mutex_, absl::Condition(this, &ConvertedStream::HasNews));
      if (next_.empty()) RETURN_IF_ERROR(*ending_);
      text_ = std::exchange(next_, "");
      at_ = 0;
    }
    const size_t count = text_.copy(room.data(), room.size(), at_);
    at_ += count;
    return count;
  }

 private:
  bool HasNews() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return !next_.empty() || ending_; }
  bool HasRoom() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) { return next_.empty() || closing_; }

  void Write(const std::function<absl::Status(RowWriter&)>& write) {
    std::error_code ignored;
    const uint64_t packed = std::filesystem::file_size(settings_.path, ignored);
    uint64_t written = 0;
    const auto hand_over = [&](std::string text) -> absl::Status {
      RETURN_IF_ERROR(CheckUnpacked(written += text.size(), packed, settings_));
      const absl::MutexLock lock(&mutex_, absl::Condition(this, &ConvertedStream::HasRoom));
      next_ = std::move(text);
      return closing_ ? absl::CancelledError("") : absl::OkStatus();
    };
    RowWriter rows(hand_over, settings_.decimal == ',' || !settings_.decimal_in.empty());
    absl::Status status;
    try {
      status = write(rows);
      if (status.ok()) status = rows.Flush();
    } catch (const std::bad_alloc&) {
      status = absl::ResourceExhaustedError(settings_.path + ": out of memory.");
    }
    const absl::MutexLock lock(&mutex_);
    ending_ = status;
  }

  const TableSettings settings_;
  std::string text_;
  size_t at_ = 0;
  absl::Mutex mutex_;
  std::string next_ ABSL_GUARDED_BY(mutex_);
  std::optional<absl::Status> ending_ ABSL_GUARDED_BY(mutex_);
  bool closing_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread writer_;
};

}  // namespace

void RowWriter::Begin() {
  if (cells_++ > 0) text_ += ',';
}

void RowWriter::AddQuoted(std::string_view text) {
  for (const char c : text) {
    if (c == '"') text_ += c;
    text_ += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  }
}

void RowWriter::Text(std::string_view text) {
  Begin();
  if (text.empty()) return;
  text_ += '"';
  AddQuoted(text);
  text_ += '"';
}

void RowWriter::Labelled(std::string_view code, std::string_view label) {
  Begin();
  text_ += '"';
  AddQuoted(code);
  text_ += kLabelMark;
  AddQuoted(label);
  text_ += '"';
}

void RowWriter::Number(double value) {
  Begin();
  const size_t start = text_.size();
  text_ += fmt::format("{}", value);
  const size_t point = decimal_comma_ ? text_.find('.', start) : std::string::npos;
  if (point != std::string::npos && text_.size() - point == 4) text_ += '0';
}

void RowWriter::Date(double days_from_1970) { Text(IsoDate(days_from_1970)); }

absl::Status RowWriter::EndRow() {
  width_ = std::max(width_, cells_);
  while (cells_ > 0 && cells_ < width_) Blank();
  cells_ = 0;
  text_ += '\n';
  return text_.size() < kHandOverBytes ? absl::OkStatus() : Flush();
}

absl::Status RowWriter::Flush() { return hand_over_(std::exchange(text_, "")); }

OwnedStream Converted(const TableSettings& settings,
                      std::function<absl::Status(RowWriter&)> write) {
  return std::make_unique<ConvertedStream>(settings, std::move(write));
}

}  // namespace cofit
