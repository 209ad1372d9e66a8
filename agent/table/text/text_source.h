// A file's text as UTF-8, read once from front to back so that pipes work.
#ifndef COFIT_AGENT_TABLE_TEXT_TEXT_SOURCE_H_
#define COFIT_AGENT_TABLE_TEXT_TEXT_SOURCE_H_

#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "agent/table/bytes/stream.h"

namespace cofit {

class TextSource {
 public:
  // `encoding` is a name that iconv knows, or empty. A byte-order mark overrules it. With neither,
  // the file is UTF-16 if its zero bytes say so, and else UTF-8 in which any byte that does not
  // fit is Windows-1252.
  TextSource(OwnedStream bytes, std::string path, std::string encoding)
      : path_(std::move(path)), encoding_(std::move(encoding)), bytes_(std::move(bytes)) {}

  // Reads up to `bytes` more of the file onto the end of `text`.
  absl::Status Append(size_t bytes, std::string& text);
  bool ended() const { return ended_; }

 private:
  struct Closer {
    void operator()(void* converter) const;
  };

  absl::Status ChooseEncoding();
  absl::Status Convert(std::string& text);

  std::string path_;
  std::string encoding_;
  OwnedStream bytes_;
  std::unique_ptr<void, Closer> converter_;  // An iconv_t; null for UTF-8.
  std::string raw_;                          // Read, but not yet decoded.
  std::string ahead_;  // One byte more, which shows that the end has not come.
  bool started_ = false;
  bool ended_ = false;
};

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_TEXT_TEXT_SOURCE_H_
