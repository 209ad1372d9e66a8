#include "agent/table/formats.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "agent/table/providers.h"
#include "agent/table/text/delimited.h"

namespace cofit {
namespace {

struct Format {
  const char* ending;  // Of the file's name.
  decltype(&OpenSource) open;
};

// The first that fits is taken. The last fits any name, so that pipes work.
constexpr Format kFormats[] = {
    {"", OpenDelimited},
};

}  // namespace

absl::StatusOr<std::unique_ptr<ColumnSource>> OpenSource(const TableSettings& settings,
                                                         std::span<const std::string> expected) {
  if (settings.provider) return settings.provider->Open(settings, expected);
  const auto fits = [&](const Format& format) {
    return absl::EndsWithIgnoreCase(settings.path, format.ending);
  };
  return std::ranges::find_if(kFormats, fits)->open(settings, expected);
}

}  // namespace cofit
