#include "agent/data/table/records.h"

#include <algorithm>
#include <bit>
#include <utility>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace cofit {
namespace {

using Outcome = RecordSplitter::Outcome;
constexpr size_t kNone = std::string_view::npos;
constexpr int kSampleRecords = 20;

inline std::string_view Trim(std::string_view cell) {
  while (!cell.empty() && (cell.front() == ' ' || cell.front() == '\t')) cell.remove_prefix(1);
  while (!cell.empty() && (cell.back() == ' ' || cell.back() == '\t')) cell.remove_suffix(1);
  return cell;
}

// How many of the first records are as wide as the first, and that width.
std::pair<int, size_t> Fit(std::string_view head, Dialect dialect) {
  RecordSplitter records(head, dialect);
  if (records.Next() != Outcome::kRecord || records.cells().size() < 2) return {0, 0};
  const size_t width = records.cells().size();
  int alike = 1;
  for (int i = 0; i < kSampleRecords && records.Next() == Outcome::kRecord; ++i) {
    if (records.cells().size() == width) ++alike;
  }
  return {alike, width};
}

}  // namespace

Dialect DetectDialect(std::string_view head) {
  Dialect best;
  // A tie goes against the comma, which is the likeliest of the three to be part of a cell.
  for (const char delimiter : {';', '\t'}) {
    const auto fit = Fit(head, {delimiter});
    if (fit.first > 0 && fit >= Fit(head, best)) best = {delimiter};
  }
  return best;
}

Outcome RecordSplitter::Next() {
  while (at_ < text_.size()) {
    if (const Outcome outcome = SplitRecord(); outcome != Outcome::kRecord) return outcome;
    if (!std::ranges::all_of(cells_, &std::string_view::empty)) return Outcome::kRecord;
  }
  return Outcome::kEnd;
}

inline size_t RecordSplitter::CellEnd(size_t from) const {
#ifdef __SSE2__
  // Sixteen bytes cover most cells, so no branch depends on a cell's length.
  for (; from + 16 <= text_.size(); from += 16) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(text_.data() + from));
    const auto places = [bytes](char c) -> unsigned {
      return _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(c)));
    };
    const unsigned ends = places(delimiter_) | places('\n') | places('\r');
    if (ends != 0) return from + std::countr_zero(ends);
  }
#endif
  for (; from < text_.size(); ++from) {
    const char c = text_[from];
    if (c == delimiter_ || (c <= '\r' && (c == '\n' || c == '\r'))) break;
  }
  return from;
}

Outcome RecordSplitter::SplitRecord() {
  cells_.clear();
  unescaped_.clear();
  line_ = next_line_;
  while (true) {
    const size_t end = CellEnd(at_);
    const std::string_view cell = Trim({text_.data() + at_, end - at_});
    if (cell.empty() || cell.front() != '"') {
      cells_.emplace_back(cell.data(), cell.size());
      at_ = end;
    } else {
      at_ = cell.data() - text_.data();
      if (const Outcome outcome = SplitQuotedCell(); outcome != Outcome::kRecord) return outcome;
    }
    if (at_ == text_.size()) return Outcome::kRecord;
    const char mark = text_[at_++];
    if (mark == delimiter_) continue;
    if (mark == '\r' && at_ < text_.size() && text_[at_] == '\n') ++at_;
    ++next_line_;
    return Outcome::kRecord;
  }
}

Outcome RecordSplitter::SplitQuotedCell() {
  const size_t start = at_ + 1;
  const size_t first = text_.find('"', start);
  size_t close = first;
  while (close != kNone && text_.substr(close + 1).starts_with('"')) {
    close = text_.find('"', close + 2);
  }
  if (close == kNone) return Outcome::kOpenQuote;
  at_ = CellEnd(close + 1);
  if (!Trim(text_.substr(close + 1, at_ - close - 1)).empty()) return Outcome::kTextAfterQuote;
  const std::string_view cell = text_.substr(start, close - start);
  next_line_ += CountLineEnds(cell);
  cells_.push_back(Trim(close == first ? cell : Unescape(cell)));
  return Outcome::kRecord;
}

std::string_view RecordSplitter::Unescape(std::string_view cell) {
  // With room for the whole text, the record's earlier cells never move.
  if (unescaped_.capacity() < text_.size()) unescaped_.reserve(text_.size());
  const size_t start = unescaped_.size();
  for (size_t i = 0; i < cell.size(); i += cell[i] == '"' ? 2 : 1) unescaped_ += cell[i];
  return std::string_view(unescaped_).substr(start);
}

size_t WholeRecords(std::string_view text, Dialect dialect) {
  if (text.ends_with('\r')) text.remove_suffix(1);  // It may be half of a CRLF.
  text = text.substr(0, text.find_last_of("\r\n") + 1);
  if (text.find('"') == kNone) return text.size();
  RecordSplitter records(text, dialect);
  size_t whole = 0;
  Outcome outcome = Outcome::kRecord;
  while ((outcome = records.Next()) == Outcome::kRecord) whole = records.position();
  // A malformed record is passed on, for the chunk's reader to report in its turn.
  return outcome == Outcome::kOpenQuote ? whole : text.size();
}

int64_t CountLineEnds(std::string_view text) {
  int64_t ends = 0;
  for (size_t at = text.find('\n'); at != kNone; at = text.find('\n', at + 1)) ++ends;
  for (size_t at = text.find('\r'); at != kNone; at = text.find('\r', at + 1)) {
    if (!text.substr(at + 1).starts_with('\n')) ++ends;
  }
  return ends;
}

}  // namespace cofit
