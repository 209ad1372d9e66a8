#include "agent/table/source/spelling.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"

namespace cofit {
namespace {

// With the no-break space, which cells pasted from a web page carry.
constexpr std::array<std::string_view, 5> kBlanks = {" ", "\t", "\n", "\r", "\u00A0"};

size_t LeadingBlank(std::string_view text) {
  if (text.empty() || absl::ascii_isgraph(text.front())) return 0;
  for (const std::string_view blank : kBlanks) {
    if (text.starts_with(blank)) return blank.size();
  }
  return 0;
}

size_t TrailingBlank(std::string_view text) {
  if (text.empty() || absl::ascii_isgraph(text.back())) return 0;
  for (const std::string_view blank : kBlanks) {
    if (text.ends_with(blank)) return blank.size();
  }
  return 0;
}

// macOS writes "é" as "e" and a combining accent. Joins the two where Latin-1 has the letter.
bool JoinAccent(std::string_view rest, std::string& text) {
  // For each character from U+00C0: its letter, and the last byte of its accent in UTF-8.
  constexpr std::string_view kLetters =
      "AAAAAA.CEEEEIIII.NOOOOO..UUUUY..aaaaaa.ceeeeiiii.nooooo..uuuuy.y";
  constexpr std::string_view kAccents =
      "\x80\x81\x82\x83\x88\x8A.\xA7\x80\x81\x82\x88\x80\x81\x82\x88"
      ".\x83\x80\x81\x82\x83\x88..\x80\x81\x82\x88\x81.\x88";  // Alike in both cases.
  if (text.empty() || text.back() == '.' || rest.size() < 2 || rest[0] != '\xCC') return false;
  for (size_t i = 0; i < kLetters.size(); ++i) {
    if (kLetters[i] != text.back() || kAccents[i % kAccents.size()] != rest[1]) continue;
    text.back() = '\xC3';
    text += static_cast<char>(0x80 + i);
    return true;
  }
  return false;
}

}  // namespace

std::string_view TrimBlanks(std::string_view cell) {
  while (const size_t blank = LeadingBlank(cell)) cell.remove_prefix(blank);
  while (const size_t blank = TrailingBlank(cell)) cell.remove_suffix(blank);
  return cell;
}

std::string Tidy(std::string_view text) {
  std::string tidy;
  for (text = Trim(text); !text.empty();) {
    if (JoinAccent(text, tidy)) {
      text.remove_prefix(2);
      continue;
    }
    const size_t blank = LeadingBlank(text);
    if (blank == 0 || tidy.back() != ' ') tidy += blank == 0 ? text.front() : ' ';
    text.remove_prefix(std::max<size_t>(blank, 1));
  }
  return tidy;
}

std::string Folded(std::string_view name) {
  std::string folded = Tidy(name);
  for (size_t i = 0; i < folded.size(); ++i) {
    const unsigned char byte = folded[i];
    // The capitals of ASCII and of Latin-1 (U+00C0 to U+00DE, less the multiplication sign).
    const bool accented = i > 0 && folded[i - 1] == '\xC3' && byte <= 0x9E && byte != 0x97;
    if ((byte >= 'A' && byte <= 'Z') || accented) folded[i] = static_cast<char>(byte + 0x20);
  }
  return folded;
}

}  // namespace cofit
