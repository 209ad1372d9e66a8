#include "agent/table/formats.h"

#include <algorithm>
#include <filesystem>
#include <fstream>

#include "agent/table/bytes/statistical.h"
#include "agent/table/bytes/workbook.h"
#include "agent/table/providers.h"
#include "agent/table/source/spelling.h"
#include "agent/table/text/delimited.h"
#include "agent/table/text/layout.h"
#include "common/error.h"

namespace cofit {
namespace {

using Opened = absl::StatusOr<std::unique_ptr<ColumnSource>>;
using Expected = std::span<const std::string>;

Opened OpenText(const TableSettings& settings, Expected expected) {
  ASSIGN_OR_RETURN(OwnedStream bytes, OpenBytes(settings));
  return OpenDelimited(std::move(bytes), settings, expected);
}

// How the text that a RowWriter makes is to be read.
TableSettings OfConverted(TableSettings settings) {
  settings.typed = true;
  settings.delimiter = ',';
  settings.encoding.clear();
  settings.row_names = false;
  settings.quotes = Quotes::kMultiLine;
  return settings;
}

template <Package kPackage>
Opened OpenPackage(const TableSettings& settings, Expected expected) {
  ASSIGN_OR_RETURN(OwnedStream bytes, OpenStatistical(kPackage, settings));
  TableSettings converted = OfConverted(settings);
  converted.header.clear();
  converted.skip = 0;
  converted.totals = false;
  return OpenDelimited(std::move(bytes), converted, expected);
}

int64_t NamesInHeader(const ColumnSource& source, Expected names) {
  return std::ranges::count_if(names, [&](const auto& name) { return source.names().Has(name); });
}

// A sheet that does not open may still be the table, and must not lose to another in silence. Gives
// -1 if its first cells have none of the names, and fails if it is damaged.
absl::StatusOr<int64_t> NamesInText(ByteStream& bytes, Expected names) {
  std::string head(1 << 20, ' ');
  RETURN_IF_ERROR(ReadFully(bytes, head).status());
  head = Folded(head);
  const auto found = std::ranges::count_if(names, [&](const std::string& name) {
    return head.find('"' + Folded(name) + '"') != std::string::npos;
  });
  return found > 0 ? found : -1;
}

// Unless the site names one, it is the one visible sheet that has the most of the columns.
Opened OpenBestSheet(const TableSettings& settings, Expected expected) {
  ASSIGN_OR_RETURN(const std::shared_ptr<const Workbook> workbook, OpenWorkbook(settings));
  std::vector<std::string> names, equals;
  Opened best = BadInput("");
  int64_t most = -2;
  for (size_t k = 0; k < workbook->sheets.size(); ++k) {
    const Workbook::Sheet& sheet = workbook->sheets[k];
    names.push_back(Quoted(sheet.name));
    if (settings.sheet.empty() ? sheet.hidden : Folded(sheet.name) != Folded(settings.sheet))
      continue;
    Opened source =
        OpenDelimited(OpenSheet(workbook, k, settings), OfConverted(settings), expected);
    const Expected clues = HeaderClues(settings, expected);
    ASSIGN_OR_RETURN(const int64_t found,
                     source.ok() ? NamesInHeader(**source, clues)
                                 : NamesInText(*OpenSheet(workbook, k, settings), clues));
    if (found < most) continue;
    if (found > std::exchange(most, found)) {
      best = std::move(source);
      equals.clear();
    }
    equals.push_back(names.back());
  }
  if (equals.size() == 1 || most == -1) return best;
  if (equals.empty())
    return BadInput("{}: it has no sheet {}. Set `sheet` in a site file to one of {}.",
                    settings.path, Quoted(settings.sheet), ListOf(names));
  return BadInput("{}: the table could be any of the sheets {}. Set `sheet` in a site file.",
                  settings.path, ListOf(equals));
}

struct Format {
  std::string_view start;  // Of the file.
  decltype(&OpenSource) open;
};

using std::string_view_literals::operator""sv;

// The first that fits is taken. The last fits any file, and a pipe, which can be read only once.
constexpr Format kFormats[] = {
    {"PK\x03\x04", OpenBestSheet},
    {"<stata_dta>", OpenPackage<Package::kStata>},
    // Up to Stata 12: the version, the order of bytes, and a 1.
    {"\x71\x02\x01", OpenPackage<Package::kStata>},
    {"\x72\x02\x01", OpenPackage<Package::kStata>},
    {"\x73\x02\x01", OpenPackage<Package::kStata>},
    {"\x6F\x02\x01", OpenPackage<Package::kStata>},
    {"\x6E\x02\x01", OpenPackage<Package::kStata>},
    {"\x6C\x02\x01", OpenPackage<Package::kStata>},
    {"$FL2@", OpenPackage<Package::kSpss>},
    {"$FL3@", OpenPackage<Package::kSpss>},
    {"\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60"sv, OpenPackage<Package::kSas>},
    {"HEADER RECORD*******LIB", OpenPackage<Package::kSasTransport>},
    {"", OpenText},
};

std::string StartOfFile(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return "";
  std::string start(32, ' ');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start;
}

}  // namespace

Opened OpenSource(const TableSettings& settings, Expected expected) {
  if (settings.provider) return settings.provider->Open(settings, expected);
  const std::string start = StartOfFile(settings.path);
  const auto fits = [&](const Format& format) { return start.starts_with(format.start); };
  return std::ranges::find_if(kFormats, fits)->open(settings, expected);
}

}  // namespace cofit
