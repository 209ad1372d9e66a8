#include "agent/table/bytes/zipped_xml.h"

#include <expat.h>
#include <unistd.h>
#include <zip.h>

#include <cstring>

#include "agent/table/bytes/stream.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kXmlBuffer = 64 << 10;

std::string_view LocalName(std::string_view name) { return name.substr(name.find(':') + 1); }

struct XmlReading {
  static XmlReading& Of(void* context) { return *static_cast<XmlReading*>(context); }

  void Note(const absl::Status& outcome) {
    text.clear();
    status.Update(outcome);
    if (!status.ok()) XML_StopParser(parser.get(), XML_FALSE);
  }

  const XmlHandlers& handlers;
  const std::string& path;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser{XML_ParserCreate(nullptr),
                                                                 XML_ParserFree};
  std::string text;
  absl::Status status;
};

void Listen(XmlReading& reading) {
  XML_Parser parser = reading.parser.get();
  XML_SetUserData(parser, &reading);
  XML_SetElementHandler(
      parser,
      [](void* context, const char* name, const char** pairs) {
        XmlReading& own = XmlReading::Of(context);
        own.Note(own.handlers.start && own.status.ok()
                     ? own.handlers.start(LocalName(name), XmlAttributes(pairs))
                     : absl::OkStatus());
      },
      [](void* context, const char* name) {
        XmlReading& own = XmlReading::Of(context);
        own.Note(own.handlers.end && own.status.ok() ? own.handlers.end(LocalName(name), own.text)
                                                     : absl::OkStatus());
      });
  XML_SetCharacterDataHandler(parser, [](void* context, const char* text, int size) {
    XmlReading::Of(context).text.append(text, size);
  });
  // Only a document type could define entities, which unpack without limit.
  XML_SetStartDoctypeDeclHandler(
      parser, [](void* context, const char*, const char*, const char*, int) {
        XmlReading& own = XmlReading::Of(context);
        own.Note(DamagedWorkbook(own.path, "it defines a document type"));
      });
}

}  // namespace

std::string_view XmlAttributes::operator[](std::string_view name) const {
  for (const char** pair = pairs_; *pair != nullptr; pair += 2) {
    if (LocalName(pair[0]) == name) return pair[1];
  }
  return {};
}

absl::Status DamagedWorkbook(const std::string& path, const std::string& why) {
  return BadInput(
      "{}: this is no whole .xlsx workbook ({}). Save it again as one, without a password.", path,
      why);
}

absl::StatusOr<bool> ReadZippedXml(const TableSettings& settings, const std::string& entry,
                                   const XmlHandlers& handlers) {
  const std::string& path = settings.path;
  if (access(path.c_str(), R_OK) != 0) return CannotOpen(path, std::strerror(errno));
  const std::unique_ptr<zip_t, void (*)(zip_t*)> archive(
      zip_open(path.c_str(), ZIP_RDONLY, nullptr), zip_discard);
  if (archive == nullptr) return DamagedWorkbook(path, "it is no zip archive");
  zip_stat_t facts;
  if (zip_stat(archive.get(), entry.c_str(), ZIP_FL_NOCASE, &facts) != 0) return false;
  RETURN_IF_ERROR(CheckUnpacked(facts.size, facts.comp_size, settings));
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(
      zip_fopen_index(archive.get(), facts.index, 0), zip_fclose);
  if (file == nullptr) return DamagedWorkbook(path, zip_strerror(archive.get()));

  XmlReading reading{handlers, path};
  Listen(reading);
  std::vector<char> buffer(kXmlBuffer);
  for (uint64_t total = 0;;) {
    const zip_int64_t count = zip_fread(file.get(), buffer.data(), buffer.size());
    if (count < 0) return DamagedWorkbook(path, zip_file_strerror(file.get()));
    if ((total += count) > facts.size)
      return DamagedWorkbook(path, "a part is larger than it says");
    const bool parsed = XML_Parse(reading.parser.get(), buffer.data(), static_cast<int>(count),
                                  count == 0) == XML_STATUS_OK;
    RETURN_IF_ERROR(reading.status);
    if (!parsed)
      return DamagedWorkbook(path, XML_ErrorString(XML_GetErrorCode(reading.parser.get())));
    if (count == 0) return true;
  }
}

}  // namespace cofit
