// Small text helpers for messages.
#ifndef COFIT_COMMON_TEXT_H_
#define COFIT_COMMON_TEXT_H_

#include <span>
#include <string>
#include <string_view>

namespace cofit {

// Text that a user wrote, and where: "west.toml:3", or "--formula".
struct Located {
  std::string text;
  std::string where;
};

// ` Did you mean "x"?` for the known word nearest to `word`; empty if none is near.
std::string DidYouMean(std::string_view word, std::span<const std::string> known);

// "a, b, c", ending in "and 7 more" past `most` words.
std::string ListOf(std::span<const std::string> words, int most = 12);

// `text` in double quotes, cut to a readable length, with control characters made visible.
std::string Quoted(std::string_view text);

struct Character {
  size_t length = 0;  // In bytes. It is 0 for anything but UTF-8 that XML allows.
  char32_t code = 0;
};
Character FirstCharacter(std::string_view text);

// The bytes of the no-break, thin or other space beyond ASCII that starts `text`; else 0.
size_t UnusualSpace(std::string_view text);

// `text` in lines that fit a terminal, the first after `first` and the others after `indent`.
std::string Wrapped(const std::string& text, const std::string& first, const std::string& indent);

// Text from another party, made safe to show. Bytes that are not UTF-8, control characters other
// than the newline and the tab, and marks that hide or reorder text are spelt out, as <U+202E>.
std::string Visible(std::string_view text);

}  // namespace cofit

#endif  // COFIT_COMMON_TEXT_H_
