#include "agent/service/ledger.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "absl/cleanup/cleanup.h"
#include "absl/functional/function_ref.h"
#include "absl/time/clock.h"
#include "agent/privacy/policy.h"
#include "agent/table/source/spelling.h"
#include "common/error.h"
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

// A ledger grows with every study, so it is read one line at a time.
class LedgerReader {
 public:
  explicit LedgerReader(std::string path) : path_(std::move(path)) {}

  // Gives the size of the ledger, less a last line with no end. A crash tore that, before its study
  // sent anything.
  absl::StatusOr<size_t> ForEach(absl::FunctionRef<void(const LedgerEntry&)> visit) {
    std::ifstream file(path_, std::ios::binary);
    size_t whole_bytes = 0;
    for (std::string line; std::getline(file, line); ++number_) {
      if (file.eof()) {
        if (line[0] != '{' && line[0] != '\0') return Damaged();
        break;
      }
      whole_bytes += line.size() + 1;
      if (line.empty()) continue;
      ASSIGN_OR_RETURN(const LedgerEntry entry, Parse(line));
      visit(entry);
    }
    if (file.eof()) return whole_bytes;
    return BadInput("{}: the ledger cannot be read ({}). Check `ledger` in the site file.", path_,
                    std::strerror(errno));
  }

 private:
  using Fields = nlohmann::ordered_json;

  static constexpr size_t kMostKeptTails = 32;

  absl::StatusOr<LedgerEntry> Parse(const std::string& line) {
    try {
      const size_t cut = line.find(R"(,"used":[)");
      const bool has_tail = cut != std::string::npos;
      const Fields head = Fields::parse(has_tail ? line.substr(0, cut) + "}" : line);
      const Fields& tail = has_tail ? ParseTail("{" + line.substr(cut + 1)) : head;
      const auto field = [&](const char* key) -> const Fields& {
        return (head.contains(key) ? head : tail).at(key);
      };
      if (field("format") != kLedgerFormat) {
        return BadInput("{}:{}: a later release of cofit wrote this entry. Upgrade cofit.", path_,
                        number_);
      }
      LedgerEntry entry;
      ForEachField(entry, [&](const char* key, auto& value) { field(key).get_to(value); });
      return entry;
    } catch (const Fields::exception&) {
      return Damaged();
    }
  }

  // The counts that end a line are most of the work, and studies of the same rows share them.
  const Fields& ParseTail(const std::string& text) {
    if (const auto kept = tails_.find(text); kept != tails_.end()) return kept->second;
    if (tails_.size() == kMostKeptTails) tails_.clear();
    return tails_.emplace(text, Fields::parse(text)).first->second;
  }

  absl::Status Damaged() const {
    return BadInput(
        "{}:{}: this is no entry of a ledger, so earlier studies cannot be compared with this one. "
        "Check `ledger` in the site file, or restore the file from a backup.",
        path_, number_);
  }

  const std::string path_;
  size_t number_ = 1;
  std::map<std::string, Fields> tails_;
};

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

Decisions Compare(const Site& site, const LedgerEntry& entry, const LedgerEntry& earlier) {
  const int64_t least = site.policy.min_level_rows;
  const std::optional<std::string> difference = FewRowsApart(entry, earlier, least);
  if (!difference) return {};
  return {Allowable(
      site.policy, kSimilarRows,
      fmt::format("the rows of this study differ from those of the study {} ({}, digest {:.12}) "
                  "by {}. The difference of the two results would expose that. Use the same rows "
                  "as then, by filling in the values or going back to that table; or wait, or "
                  "leave rows out, until they differ by {} or more",
                  Quoted(earlier.study), earlier.time, earlier.digest, *difference, least))};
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

struct LedgerFindings {
  Decisions decisions;
  size_t whole_bytes = 0;  // Of the ledger, less any torn line.
  std::string new_lines;
};

// A study has an entry for each set of rows and values that it uses. The policy has set those
// against each other already.
absl::StatusOr<LedgerFindings> ReadAndCompare(const Site& site, const Study& study,
                                              std::span<const Design* const> designs) {
  struct Candidate {
    LedgerEntry entry;
    bool entered = false;  // By an earlier run of this study.
    Decisions decisions;
  };
  std::vector<Candidate> own;
  const auto find = [&](const LedgerEntry& entry) {
    return std::ranges::find_if(own, std::bind_front(Repeats, std::cref(entry)), &Candidate::entry);
  };
  for (const Design* design : designs) {
    if (!design->sketch || design->rows == 0) continue;
    if (LedgerEntry entry = EntryOf(study, *design); find(entry) == own.end())
      own.push_back({std::move(entry)});
  }
  const auto compare = [&](const LedgerEntry& earlier) {
    if (const auto same = find(earlier); same != own.end()) {
      same->entered = true;
      return;
    }
    for (Candidate& candidate : own) {
      if (candidate.decisions.empty())
        candidate.decisions = Compare(site, candidate.entry, earlier);
    }
  };
  LedgerFindings found;
  ASSIGN_OR_RETURN(found.whole_bytes, LedgerReader(site.ledger).ForEach(compare));
  for (const Candidate& candidate : own) {
    if (candidate.entered) continue;
    if (found.decisions.empty()) found.decisions = candidate.decisions;
    found.new_lines += LineOf(candidate.entry);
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
  ASSIGN_OR_RETURN(const LedgerFindings found, ReadAndCompare(site, study, designs));
  return found.decisions;
}

absl::StatusOr<Decisions> EnterInLedger(const Site& site, const Study& study,
                                        std::span<const Design* const> designs) {
  if (site.ledger.empty() || !designs[0]->sketch) return Decisions();
  const int file = open(site.ledger.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  if (file < 0) return CannotKeep(site.ledger);
  const absl::Cleanup closer = [&] { close(file); };
  if (flock(file, LOCK_EX) != 0) return CannotKeep(site.ledger);
  ASSIGN_OR_RETURN(const LedgerFindings found, ReadAndCompare(site, study, designs));
  if (RefusingKeys(found.decisions).empty() && !found.new_lines.empty() &&
      !Append(file, site.ledger, found.whole_bytes, found.new_lines))
    return CannotKeep(site.ledger);
  return found.decisions;
}

}  // namespace cofit
