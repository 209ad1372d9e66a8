#include "agent/table/text/grid.h"

#include <algorithm>
#include <array>
#include <bit>

#include "agent/table/text/bytes.h"

namespace cofit {
namespace {

// Keeps the index small. Only a very long record makes a chunk larger.
constexpr size_t kMostBytes = 4 << 20;

// Writes a place for each bit, and may spoil eight more. Eight at a time, the loop's length is
// nearly always the same.
COFIT_ALSO_AVX2 uint32_t* AddPlaces(std::string_view text, uint32_t from, char delimiter,
                                    uint32_t* out) {
  for (size_t at = 0; at < text.size(); at += kStrideBytes, from += kStrideBytes) {
    uint64_t bits = PlacesOf(text.data() + at, delimiter, '\n');
    uint32_t* const end = out + std::popcount(bits);
    do {
#pragma GCC unroll 8
      for (int k = 0; k < 8; ++k, bits &= bits - 1) out[k] = from + std::countr_zero(bits);
      out += 8;
    } while (out < end);
    out = end;
  }
  return out;
}

}  // namespace

// Returns the number of cells.
size_t Grid::FindStarts(char delimiter) {
  constexpr size_t kStepBytes = 64 * kStrideBytes;
  size_t count = 1;  // The first cell starts at zero.
  for (size_t at = 0; at < text_.size();) {
    if (starts_.size() < count + kStepBytes + 8) starts_.resize(count + 2 * kStepBytes);
    std::string_view step = text_.substr(at, kStepBytes);
    std::array<char, kStrideBytes> last = {};
    if (step.size() < kStrideBytes) {
      std::ranges::copy(step, last.begin());
      step = {last.data(), last.size()};
    }
    step.remove_suffix(step.size() % kStrideBytes);
    count = AddPlaces(step, at + 1, delimiter, &starts_[count]) - starts_.data();
    at += step.size();
  }
  return count - 1;
}

bool Grid::QuotesEncloseCells() const {
  size_t left = CountBytes(text_, '"');
  for (size_t column = 0; column < width_ && left > 0; ++column) {
    const Column cells = Written(column);
    for (size_t row = 0; row < rows_; ++row) {
      const std::string_view cell = cells[row];
      if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') left -= 2;
    }
  }
  return left == 0;
}

bool Grid::Split(std::string_view text, Dialect dialect) {
  if (dialect.delimiter == ' ' || !text.ends_with('\n') || text.size() > kMostBytes) return false;
  text_ = text;
  rows_ = CountBytes(text, '\n');
  crlf_ = text.find('\r') != std::string_view::npos;
  if (crlf_ && CountBytes(text, '\r') != rows_) return false;
  const size_t cells = FindStarts(dialect.delimiter);
  width_ = cells / rows_;
  if (cells != rows_ * width_ || width_ > kMaxColumns) return false;
  for (size_t row = 1; row <= rows_; ++row) {
    const std::string_view before = text.substr(0, starts_[row * width_]);
    if (crlf_ ? !before.ends_with("\r\n") : !before.ends_with('\n')) return false;
  }
  return text.find('"') == std::string_view::npos || QuotesEncloseCells();
}

}  // namespace cofit
