#include "agent/table/formats.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "agent/table/bytes/statistical.h"
#include "agent/table/bytes/workbook.h"
#include "agent/table/providers.h"
#include "agent/table/source/spelling.h"
#include "agent/table/text/delimited.h"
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
    const auto has = [&](const std::string& name) { return (*source)->names().Find(name).ok(); };
    const int64_t found = source.ok() ? std::ranges::count_if(expected, has) : -1;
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
  const char* ending;  // Of the file's name.
  decltype(&OpenSource) open;
};

// The first that fits is taken. The last fits any name, so that pipes work.
constexpr Format kFormats[] = {
    {".xlsx", OpenBestSheet},
    {".xlsm", OpenBestSheet},
    {".dta", OpenPackage<Package::kStata>},
    {".sav", OpenPackage<Package::kSpss>},
    {".zsav", OpenPackage<Package::kSpss>},
    {".sas7bdat", OpenPackage<Package::kSas>},
    {".xpt", OpenPackage<Package::kSasTransport>},
    {"", OpenText},
};

}  // namespace

Opened OpenSource(const TableSettings& settings, Expected expected) {
  if (settings.provider) return settings.provider->Open(settings, expected);
  const auto fits = [&](const Format& format) {
    return absl::EndsWithIgnoreCase(settings.path, format.ending);
  };
  return std::ranges::find_if(kFormats, fits)->open(settings, expected);
}

}  // namespace cofit
