#include "common/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <sstream>
#include <utility>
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

Character FirstCharacter(std::string_view text) {
  const unsigned char lead = text[0];
  if (lead < 0x80) return {1, lead};
  const size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return {};
  char32_t code = lead & (0x7F >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0) != 0x80) return {};
    code = code << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 3> kLeast = {0xA0, 0x800, 0x10000};
  const bool reserved = (code >= 0xD800 && code < 0xE000) || code == 0xFFFE || code == 0xFFFF;
  return code < kLeast[length - 2] || code > 0x10FFFF || reserved ? Character()
                                                                  : Character{length, code};
}

size_t UnusualSpace(std::string_view text) {
  const auto [length, code] = text.empty() ? Character() : FirstCharacter(text);
  const bool space =
      code == 0xA0 || (code >= 0x2000 && code <= 0x200B) || code == 0x202F || code == 0x3000;
  return space ? length : 0;
}

std::string Wrapped(const std::string& text, const std::string& first, const std::string& indent) {
  constexpr size_t kWidth = 92;
  std::string lines, line = first;
  std::istringstream words(text);
  for (std::string word; words >> word; line += word + " ") {
    if (line.size() + word.size() <= kWidth || line.size() == first.size()) continue;
    line.back() = '\n';
    lines += std::exchange(line, indent);
  }
  line.back() = '\n';
  return lines + line;
}

std::string Visible(std::string_view text) {
  constexpr std::array<std::pair<char32_t, char32_t>, 8> kHidden = {{{0, 8},
                                                                     {0xB, 0x1F},
                                                                     {0x7F, 0x7F},
                                                                     {0x61C, 0x61C},
                                                                     {0x200B, 0x200F},
                                                                     {0x2028, 0x202E},
                                                                     {0x2060, 0x2069},
                                                                     {0xFEFF, 0xFEFF}}};
  std::string shown;
  while (!text.empty()) {
    const Character next = FirstCharacter(text);
    const auto holds = [&](const auto& range) {
      return range.first <= next.code && next.code <= range.second;
    };
    if (next.length == 0) {
      shown += fmt::format("<{:02X}>", static_cast<unsigned char>(text[0]));
    } else if (std::ranges::any_of(kHidden, holds)) {
      shown += fmt::format("<U+{:04X}>", static_cast<uint32_t>(next.code));
    } else {
      shown += text.substr(0, next.length);
    }
    text.remove_prefix(std::max<size_t>(next.length, 1));
  }
  return shown;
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
