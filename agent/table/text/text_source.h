// A file's text as UTF-8, read once from front to back so that pipes work.
#ifndef COFIT_AGENT_TABLE_TEXT_TEXT_SOURCE_H_
#define COFIT_AGENT_TABLE_TEXT_TEXT_SOURCE_H_

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace cofit {

class TextSource {
 public:
  // `encoding` is a name that iconv knows, or empty. A byte-order mark overrules it. With neither,
  // the file is UTF-16 if its zero bytes say so, and else UTF-8 in which any byte that does not
  // fit is Windows-1252.
  static absl::StatusOr<TextSource> Open(const std::string& path, const std::string& encoding);

  // Reads up to `bytes` more of the file onto the end of `text`.
  absl::Status Append(size_t bytes, std::string& text);
  bool ended() const { return ended_; }

 private:
  struct Closer {
    void operator()(std::FILE* file) const;
    void operator()(void* converter) const;
  };

  absl::Status ChooseEncoding();
  absl::Status Convert(std::string& text);

  std::string path_;
  std::string encoding_;
  std::unique_ptr<std::FILE, Closer> file_;
  std::unique_ptr<void, Closer> converter_;  // An iconv_t; null for UTF-8.
  std::string raw_;                          // Read, but not yet decoded.
  bool started_ = false;
  bool ended_ = false;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_TEXT_SOURCE_H_
