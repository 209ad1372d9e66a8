// The input is a workbook's sheet, shared strings and styles, parted by form feeds. They are zipped
// here, since a mutated archive would never pass its checksum.
#include <zip.h>

#include <array>
#include <cstdint>

#include "absl/strings/str_split.h"
#include "agent/table/bytes/workbook.h"
#include "tests/fuzz/support.h"

namespace cofit {
namespace {

constexpr char kPackageRelations[] =
    R"(<R><Relationship Id="b" Type="t/officeDocument" Target="book"/></R>)";
constexpr char kBookRelations[] =
    R"(<R><Relationship Id="s" Type="t/worksheet" Target="sheet"/>)"
    R"(<Relationship Id="t" Type="t/sharedStrings" Target="strings"/>)"
    R"(<Relationship Id="y" Type="t/styles" Target="styles"/></R>)";

std::string Zipped(std::span<const std::pair<const char*, std::string_view>> entries) {
  zip_source_t* bytes = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  zip_t* archive = zip_open_from_source(bytes, ZIP_TRUNCATE, nullptr);
  zip_source_keep(bytes);
  for (const auto& [name, text] : entries) {
    const zip_int64_t place =
        zip_file_add(archive, name, zip_source_buffer(archive, text.data(), text.size(), 0), 0);
    zip_set_file_compression(archive, place, ZIP_CM_STORE, 0);
  }
  zip_stat_t stat;
  Require(zip_close(archive) == 0 && zip_source_stat(bytes, &stat) == 0, "the archive is made");
  std::string zipped(stat.size, '\0');
  Require(zip_source_open(bytes) == 0 &&
              zip_source_read(bytes, zipped.data(), zipped.size()) == std::ssize(zipped),
          "the archive is read");
  zip_source_free(bytes);
  return zipped;
}

absl::Status ReadSheet(const std::string& input) {
  std::vector<std::string> parts = absl::StrSplit(input, '\f');
  parts.resize(3, "<none/>");
  const std::array<std::pair<const char*, std::string_view>, 6> entries = {
      {{"_rels/.rels", kPackageRelations},
       {"_rels/book.rels", kBookRelations},
       {"book", R"(<workbook><sheet name="a" id="s"/></workbook>)"},
       {"sheet", parts[0]},
       {"strings", parts[1]},
       {"styles", parts[2]}}};
  const TableSettings settings{.path = MemoryFile(Zipped(entries)), .unpack_mb = 1};
  ASSIGN_OR_RETURN(auto workbook, OpenWorkbook(settings));
  const OwnedStream stream = OpenSheet(std::move(workbook), 0, settings);
  std::array<char, 4096> room;
  for (size_t quotes = 0;;) {
    ASSIGN_OR_RETURN(const size_t count, stream->Read(room));
    quotes += std::count(room.begin(), room.begin() + count, '"');
    if (count > 0) continue;
    Require(quotes % 2 == 0, "no cell leaves a quote open");
    return absl::OkStatus();
  }
}

}  // namespace
}  // namespace cofit

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  cofit::RequireCleanRefusal(cofit::ReadSheet({reinterpret_cast<const char*>(data), size}));
  return 0;
}
