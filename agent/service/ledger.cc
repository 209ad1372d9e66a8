#include "agent/service/ledger.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <nlohmann/json.hpp>
#include <numeric>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"
#include "agent/privacy/policy.h"
#include "agent/table/source/spelling.h"
#include "common/error.h"
#include "common/files.h"
#include "common/sha256.h"

namespace cofit {
namespace {

constexpr int kLedgerFormat = 1;

using Buckets = decltype(RowSketch::buckets);

struct LedgerEntry {
  std::string time, study, digest;
  std::vector<std::string> columns;
  Buckets table, used;
  std::string used_digest, values_digest;
};

// The sums of hashes are hashed again, since two of them would give one row's by their difference.
LedgerEntry EntryOf(const Study& study, const Design& design) {
  const TableSketch& sketch = *design.sketch;
  LedgerEntry entry{absl::FormatTime("%FT%TZ", absl::Now(), absl::UTCTimeZone()),
                    study.name,
                    Digest(study),
                    {},
                    sketch.all.buckets,
                    sketch.used.buckets,
                    Sha256(std::to_string(sketch.used.hashes)),
                    Sha256(std::to_string(sketch.values))};
  for (const std::string& column : design.columns) entry.columns.push_back(Folded(column));
  return entry;
}

template <typename Entry, typename Visit>
void ForEachField(Entry& entry, Visit visit) {
  visit("time", entry.time);
  visit("study", entry.study);
  visit("digest", entry.digest);
  visit("columns", entry.columns);
  visit("used_digest", entry.used_digest);
  visit("values_digest", entry.values_digest);
  visit("used", entry.used);
  visit("table", entry.table);
}

std::string LineOf(const LedgerEntry& entry) {
  nlohmann::ordered_json json = {{"format", kLedgerFormat}};
  ForEachField(entry, [&](const char* key, const auto& value) { json[key] = value; });
  return json.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

// A last line with no end was torn by a crash, before its study sent anything.
std::string_view WholeLines(std::string_view text) { return text.substr(0, text.rfind('\n') + 1); }

absl::StatusOr<std::vector<LedgerEntry>> ParseLedger(const std::string& path,
                                                     const std::string& text) {
  const auto damaged = [&](size_t line) {
    return BadInput(
        "{}:{}: this is no entry of a ledger, so earlier studies cannot be compared with this one. "
        "Check `ledger` in the site file, or restore the file from a backup.",
        path, line);
  };
  const std::string whole(WholeLines(text));
  if (text.size() > whole.size() && text[whole.size()] != '{' && text[whole.size()] != '\0')
    return damaged(std::ranges::count(whole, '\n') + 1);
  std::vector<LedgerEntry> entries;
  size_t number = 0;
  for (const auto line : absl::StrSplit(whole, '\n')) {
    if (++number; line.empty()) continue;
    try {
      const auto json = nlohmann::ordered_json::parse(line.begin(), line.end());
      if (json.at("format") != kLedgerFormat) {
        return BadInput("{}:{}: a later release of cofit wrote this entry. Upgrade cofit.", path,
                        number);
      }
      ForEachField(entries.emplace_back(),
                   [&](const char* key, auto& value) { json.at(key).get_to(value); });
    } catch (const nlohmann::ordered_json::exception&) {
      return damaged(number);
    }
  }
  return entries;
}

// No more than the number of rows that are in only one of the two sets.
int64_t RowsApart(const Buckets& a, const Buckets& b) {
  int64_t apart = 0;
  for (size_t k = 0; k < a.size(); ++k) apart += std::abs(a[k] - b[k]);
  return apart;
}

bool Repeats(const LedgerEntry& entry, const LedgerEntry& earlier) {
  return entry.digest == earlier.digest && entry.values_digest == earlier.values_digest;
}

// How the two differ, if it is by a few rows.
std::optional<std::string> FewRowsApart(const LedgerEntry& entry, const LedgerEntry& earlier,
                                        int64_t least) {
  if (std::ranges::find_first_of(entry.columns, earlier.columns) == entry.columns.end() ||
      entry.used_digest == earlier.used_digest || entry.values_digest == earlier.values_digest)
    return std::nullopt;
  const int64_t table_changes = RowsApart(entry.table, earlier.table);
  int64_t apart = RowsApart(entry.used, earlier.used);
  if (apart == 0) apart = 2;  // One row took another's place in its bucket.
  // In a table that was written anew no row is recognised, and only their number is left to go by.
  const auto rows = [](const Buckets& used) { return std::reduce(used.begin(), used.end()); };
  if (apart >= least && table_changes >= least)
    apart = std::abs(rows(entry.used) - rows(earlier.used));
  if (apart == 0 || apart >= least) return std::nullopt;
  return fmt::format("{} row{}, because {}", apart, apart == 1 ? "" : "s",
                     table_changes > 0 ? "the table has changed" : "of missing values or weights");
}

Decisions Compare(const Site& site, const LedgerEntry& entry,
                  const std::vector<LedgerEntry>& entries) {
  const int64_t least = site.policy.min_level_rows;
  for (const LedgerEntry& earlier : entries) {
    const std::optional<std::string> difference = FewRowsApart(entry, earlier, least);
    if (!difference) continue;
    return {Allowable(
        site.policy, kSimilarRows,
        fmt::format("the rows of this study differ from those of the study {} ({}, digest {:.12}) "
                    "by {}. The difference of the two results would expose that. Use the same rows "
                    "as then, by filling in the values or going back to that table; or wait, or "
                    "leave rows out, until they differ by {} or more",
                    Quoted(earlier.study), earlier.time, earlier.digest, *difference, least))};
  }
  return {};
}

absl::Status CannotKeep(const std::string& path) {
  return BadInput(
      "{}: the ledger cannot be written ({}), so this agent takes no part. Mend that, or change "
      "`ledger` in the site file.",
      path, std::strerror(errno));
}

// The folder is synced too, since the file may be new.
bool Append(int file, const std::string& path, size_t at, const std::string& line) {
  if (ftruncate(file, static_cast<off_t>(at)) != 0 ||
      write(file, line.data(), line.size()) != std::ssize(line) || fsync(file) != 0)
    return false;
  const int folder = open(std::filesystem::absolute(path).parent_path().c_str(), O_CLOEXEC);
  const absl::Cleanup closer = [&] { close(folder); };
  return folder >= 0 && (fsync(folder) == 0 || errno == EINVAL);
}

struct Consultation {
  Decisions decisions;
  size_t whole_bytes = 0;  // Of the ledger, less any torn line.
  std::string new_lines;
};

// A study has an entry for each set of rows and values that it uses. The policy has set those
// against each other already.
absl::StatusOr<Consultation> Consult(const Site& site, const Study& study,
                                     std::span<const Design* const> designs) {
  ASSIGN_OR_RETURN(const std::string text, ReadFile(site.ledger));
  ASSIGN_OR_RETURN(std::vector<LedgerEntry> earlier, ParseLedger(site.ledger, text));
  std::vector<LedgerEntry> own, fresh;
  for (const Design* design : designs) {
    if (!design->sketch || design->rows == 0) continue;
    const LedgerEntry& entry = own.emplace_back(EntryOf(study, *design));
    const auto repeated = std::bind_front(Repeats, entry);
    if (std::ranges::none_of(earlier, repeated) && std::ranges::none_of(fresh, repeated))
      fresh.push_back(entry);
  }
  std::erase_if(earlier, [&](const LedgerEntry& entry) {
    return std::ranges::any_of(own, std::bind_front(Repeats, entry));
  });
  Consultation found{.whole_bytes = WholeLines(text).size()};
  for (const LedgerEntry& entry : fresh) {
    if (found.decisions.empty()) found.decisions = Compare(site, entry, earlier);
    found.new_lines += LineOf(entry);
  }
  return found;
}

}  // namespace

absl::StatusOr<Decisions> ConsultLedger(const Site& site, const Study& study,
                                        std::span<const Design* const> designs) {
  if (site.ledger.empty() || !designs[0]->sketch) return Decisions();
  if (access(site.ledger.c_str(), F_OK) != 0) {
    const std::filesystem::path folder = std::filesystem::absolute(site.ledger).parent_path();
    if (errno != ENOENT || access(folder.c_str(), W_OK) != 0) return CannotKeep(site.ledger);
    return Decisions();
  }
  ASSIGN_OR_RETURN(const Consultation found, Consult(site, study, designs));
  return found.decisions;
}

absl::StatusOr<Decisions> EnterInLedger(const Site& site, const Study& study,
                                        std::span<const Design* const> designs) {
  if (site.ledger.empty() || !designs[0]->sketch) return Decisions();
  const int file = open(site.ledger.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  if (file < 0) return CannotKeep(site.ledger);
  const absl::Cleanup closer = [&] { close(file); };
  if (flock(file, LOCK_EX) != 0) return CannotKeep(site.ledger);
  ASSIGN_OR_RETURN(const Consultation found, Consult(site, study, designs));
  if (RefusingKeys(found.decisions).empty() && !found.new_lines.empty() &&
      !Append(file, site.ledger, found.whole_bytes, found.new_lines))
    return CannotKeep(site.ledger);
  return found.decisions;
}

}  // namespace cofit
