#include "common/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include "absl/strings/ascii.h"

namespace cofit {
namespace {

constexpr size_t kLongestShown = 80;

// Levenshtein's distance, ignoring case.
size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < b.size(); ++j) {
      const size_t change = diagonal + (absl::ascii_tolower(letter) != absl::ascii_tolower(b[j]));
      diagonal = row[j + 1];
      row[j + 1] = std::min({change, row[j] + 1, row[j + 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string DidYouMean(std::string_view word, std::span<const std::string> known) {
  if (word.size() > kLongestShown) return "";
  const std::string* nearest = nullptr;
  size_t least = std::min(word.size(), 3 + word.size() / 5);
  for (const std::string& candidate : known) {
    if (candidate.size() > kLongestShown) continue;
    const bool extends = word.size() >= 3 && candidate.starts_with(word);
    const size_t distance = extends ? 2 : EditDistance(word, candidate);
    if (distance < least) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest ? fmt::format(" Did you mean {}?", Quoted(*nearest)) : "";
}

std::string ListOf(std::span<const std::string> words, int most) {
  std::string list;
  for (size_t i = 0; i < words.size(); ++i) {
    if (i == most) return fmt::format("{} and {} more", list, words.size() - i);
    list += (i > 0 ? ", " : "") + words[i];
  }
  return list;
}

std::string Quoted(std::string_view text) {
  std::string shown = "\"";
  for (const unsigned char byte : text) {
    const bool continues_a_character = (byte & 0xC0) == 0x80;
    if (shown.size() > kLongestShown + (continues_a_character ? 3 : 0)) return shown + "...\"";
    if (absl::ascii_iscntrl(byte)) {
      shown += fmt::format("\\x{:02x}", byte);
    } else {
      shown += static_cast<char>(byte);
    }
  }
  return shown + "\"";
}

}  // namespace cofit
