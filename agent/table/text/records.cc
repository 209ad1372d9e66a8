#include "agent/table/text/records.h"

#include <algorithm>
#include <array>
#include <bit>
#include <tuple>
#include <utility>

#include "agent/table/text/bytes.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace cofit {
namespace {

using Outcome = RecordSplitter::Outcome;
constexpr size_t kNone = std::string_view::npos;

// Whether each quote plainly starts a cell, ends it or is doubled inside it, and the last is
// closed. False proves nothing. `text` ends at the end of a line.
bool QuotesPlainlyClose(std::string_view text, char delimiter) {
  const auto borders = [&](char c) { return c == delimiter || c == '\n' || c == '\r'; };
  for (size_t at = text.find('"'); at != kNone; at = text.find('"', at + 1)) {
    if (at > 0 && !borders(text[at - 1])) return false;
    do {
      at = text.find('"', at + 1);
      if (at == kNone) return false;
    } while (text[++at] == '"');
    if (!borders(text[at])) return false;
  }
  return true;
}

}  // namespace

void RecordSplitter::SkipLine() {
  at_ = start_ + LineLength(text_.substr(start_));
  next_line_ = line_ + 1;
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

void RecordSplitter::SkipSpaces() {
  at_ = std::min(text_.find_first_not_of(' ', at_), text_.size());
}

Outcome RecordSplitter::SplitRecord() {
  cells_.clear();
  unescaped_.clear();
  line_ = next_line_;
  spans_lines_ = false;
  start_ = at_;
  if (delimiter_ == ' ') SkipSpaces();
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
    if (mark == delimiter_) {
      if (cells_.size() == kMaxColumns) return Outcome::kTooWide;
      if (mark == ' ') SkipSpaces();
      continue;
    }
    if (mark == '\r' && at_ < text_.size() && text_[at_] == '\n') ++at_;
    ++next_line_;
    return Outcome::kRecord;
  }
}

// The first quote before `end` that has no `escape` before it.
size_t RecordSplitter::Closing(size_t from, size_t end, char escape) const {
  const std::string_view text = text_.substr(0, end);
  for (size_t at = text.find('"', from); at != kNone; at = text.find('"', at + 1)) {
    if (escape == '"' ? !text.substr(at + 1).starts_with('"') : text[at - 1] != escape) return at;
    at += escape == '"';
  }
  return kNone;
}

bool RecordSplitter::EndsCell(size_t close) const {
  return close != kNone && Trim(text_.substr(close + 1, CellEnd(close + 1) - close - 1)).empty();
}

Outcome RecordSplitter::SplitQuotedCell() {
  const size_t start = at_ + 1;
  char escape = '"';
  size_t close = Closing(start, text_.size(), escape);
  const bool one_line = text_.substr(start, close - start).find_first_of("\r\n") == kNone;
  if (!one_line || !EndsCell(close)) {
    const size_t line_end = start + LineLength(text_.substr(start));
    if (const size_t other = Closing(start, line_end, '\\'); EndsCell(other)) {
      std::tie(close, escape) = std::pair(other, '\\');
    } else if (const bool closes = one_line && close != kNone; closes || one_line_) {
      const size_t end = CellEnd(closes ? close : start);
      cells_.push_back(Trim(text_.substr(at_, end - at_)));
      at_ = end;
      return Outcome::kRecord;
    } else if (!EndsCell(close)) {
      return close == kNone ? Outcome::kOpenQuote : Outcome::kTextAfterQuote;
    }
  }
  at_ = CellEnd(close + 1);
  const std::string_view cell = text_.substr(start, close - start);
  const int64_t line_ends = CountLineEnds(cell);
  next_line_ += line_ends;
  spans_lines_ |= line_ends > 0;
  cells_.push_back(Trim(cell.find('"') == kNone ? cell : Unescape(cell, escape)));
  return Outcome::kRecord;
}

std::string_view RecordSplitter::Unescape(std::string_view cell, char escape) {
  // With room for the whole text, the record's earlier cells never move.
  if (unescaped_.capacity() < text_.size()) unescaped_.reserve(text_.size());
  const size_t start = unescaped_.size();
  for (size_t i = 0; i < cell.size(); ++i) {
    i += cell[i] == escape && cell.substr(i + 1).starts_with('"');
    unescaped_ += cell[i];
  }
  return std::string_view(unescaped_).substr(start);
}

size_t WholeRecords(std::string_view text, Dialect dialect) {
  if (text.ends_with('\r')) text.remove_suffix(1);  // It may be half of a CRLF.
  text = text.substr(0, text.find_last_of("\r\n") + 1);
  if (dialect.one_line || QuotesPlainlyClose(text, dialect.delimiter)) return text.size();
  RecordSplitter records(text, dialect);
  size_t whole = 0;
  Outcome outcome = Outcome::kRecord;
  while ((outcome = records.Next()) == Outcome::kRecord) whole = records.position();
  // A malformed record is passed on, for the chunk's reader to report in its turn.
  return outcome == Outcome::kOpenQuote ? whole : text.size();
}

size_t LineLength(std::string_view text) {
  const auto end = std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; });
  const size_t length = end - text.begin();
  return std::min(text.size(), length + (text.substr(length).starts_with("\r\n") ? 2 : 1));
}

int64_t CountLineEnds(std::string_view text) {
  auto ends = static_cast<int64_t>(CountBytes(text, '\n'));
  for (size_t at = text.find('\r'); at != kNone; at = text.find('\r', at + 1)) {
    if (!text.substr(at + 1).starts_with('\n')) ++ends;
  }
  return ends;
}

}  // namespace cofit
