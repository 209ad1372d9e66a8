// A file's bytes as UTF-8, read once from front to back so that pipes work.
#ifndef COFIT_AGENT_DATA_TABLE_TEXT_SOURCE_H_
#define COFIT_AGENT_DATA_TABLE_TEXT_SOURCE_H_

#include <cstdio>
#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace cofit {

class TextSource {
 public:
  static absl::StatusOr<TextSource> Open(const std::string& path);

  // Reads up to `bytes` more of the file onto the end of `text`.
  absl::Status Append(size_t bytes, std::string& text);
  bool ended() const { return std::feof(file_.get()) != 0; }

 private:
  struct Closer {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };

  std::string path_;
  std::unique_ptr<std::FILE, Closer> file_;
  bool started_ = false;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DATA_TABLE_TEXT_SOURCE_H_
