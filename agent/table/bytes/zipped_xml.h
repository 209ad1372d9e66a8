// The XML files in a zip archive, read as they are unpacked.
#ifndef COFIT_AGENT_TABLE_BYTES_ZIPPED_XML_H_
#define COFIT_AGENT_TABLE_BYTES_ZIPPED_XML_H_

#include <functional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "common/site.h"

namespace cofit {

// Names have no prefix of a namespace.
class XmlAttributes {
 public:
  explicit XmlAttributes(const char** pairs) : pairs_(pairs) {}
  // Empty if there is none.
  std::string_view operator[](std::string_view name) const;

 private:
  const char** pairs_;
};

struct XmlHandlers {
  std::function<absl::Status(std::string_view name, const XmlAttributes&)> start;
  // `text` is what came since the last start or end of any element.
  std::function<absl::Status(std::string_view name, const std::string& text)> end;
};

// Reads the file `entry` of the archive at settings.path. False if there is none.
absl::StatusOr<bool> ReadZippedXml(const TableSettings& settings, const std::string& entry,
                                   const XmlHandlers& handlers);

absl::Status DamagedWorkbook(const std::string& path, const std::string& why);

}  // namespace cofit

#endif  // COFIT_AGENT_TABLE_BYTES_ZIPPED_XML_H_
