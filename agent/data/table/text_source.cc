#include "agent/data/table/text_source.h"

#include <cerrno>
#include <cstring>

#include "common/error.h"

namespace cofit {

absl::StatusOr<TextSource> TextSource::Open(const std::string& path) {
  TextSource source;
  source.path_ = path;
  source.file_.reset(std::fopen(path.c_str(), "rbe"));
  if (source.file_ == nullptr) {
    return BadInput("{}: cannot open the table: {}. Check the path.", path, std::strerror(errno));
  }
  return source;
}

absl::Status TextSource::Append(size_t bytes, std::string& text) {
  const size_t held = text.size();
  text.resize(held + bytes);
  text.resize(held + std::fread(text.data() + held, 1, bytes, file_.get()));
  if (std::ferror(file_.get()) != 0) {
    return BadInput("{}: cannot read the table: {}. Check the path.", path_, std::strerror(errno));
  }
  if (std::exchange(started_, true)) return absl::OkStatus();
  if (text.find('\0', held) != std::string::npos) {
    return BadInput("{}: this is not UTF-8 text. Save the table as CSV in UTF-8.", path_);
  }
  if (text.compare(held, 3, "\xEF\xBB\xBF") == 0) text.erase(held, 3);
  return absl::OkStatus();
}

}  // namespace cofit
