#include "agent/sets/term_matcher.h"

#include <fmt/core.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "common/text.h"

namespace cofit {
namespace {

bool Opens(char c) { return c == '(' || c == '['; }
bool Closes(char c) { return c == ')' || c == ']'; }

size_t SkipSpaces(std::string_view text, size_t at) {
  return std::min(text.find_first_not_of(' ', at), text.size());
}

// Cuts at the colons that are outside brackets and backticks.
std::vector<std::string_view> InteractionParts(std::string_view term) {
  std::vector<std::string_view> parts;
  size_t start = 0;
  int depth = 0;
  bool quoted = false;
  for (size_t i = 0; i < term.size(); ++i) {
    if (term[i] == '`') quoted = !quoted;
    if (quoted) continue;
    depth += Opens(term[i]) - Closes(term[i]);
    if (term[i] == ':' && depth <= 0) {
      parts.push_back(term.substr(start, i - start));
      start = i + 1;
    }
  }
  parts.push_back(term.substr(start));
  return parts;
}

// The length of the start of `text` that spells `part`, or 0. Outside brackets spaces count, which
// keeps the difference "a - b" apart from a column named "a-b".
size_t MatchPart(std::string_view text, std::string_view part) {
  if (text.starts_with(part)) return part.size();
  size_t i = 0;
  int depth = 0;
  bool quoted = false;
  for (size_t j = 0; j < part.size();) {
    if (part[j] == '`') {
      ++j;
    } else if (i == text.size()) {
      return 0;
    } else if (text[i] == '`') {
      if (quoted && depth <= 0 && !Opens(part[j])) return 0;
      quoted = !quoted;
      ++i;
    } else if (text[i] == part[j]) {
      depth += Opens(part[j]) - Closes(part[j]);
      ++i;
      ++j;
    } else if (part[j] == ' ' && depth > 0) {
      ++j;
    } else if (text[i] == ' ' && (depth > 0 || Opens(part[j]))) {
      ++i;
    } else {
      return 0;
    }
  }
  if (!quoted) return i;
  return text.substr(i).starts_with('`') ? i + 1 : 0;
}

// The length of the start of `text` that spells all `parts` in some order, or 0.
size_t MatchParts(std::string_view text, std::vector<std::string_view> parts) {
  size_t at = 0;
  while (true) {
    const std::string_view rest = text.substr(at);
    const auto best =
        std::ranges::max_element(parts, {}, [&](auto part) { return MatchPart(rest, part); });
    const size_t length = MatchPart(rest, *best);
    if (length == 0) return 0;
    at += length;
    parts.erase(best);
    if (parts.empty()) return at;
    at = SkipSpaces(text, at);
    if (!text.substr(at).starts_with(':')) return 0;
    at = SkipSpaces(text, at + 1);
  }
}

bool ContinuesName(std::string_view rest) {
  if (rest.empty()) return false;
  if (IsNameCharacter(rest[0])) return true;
  const size_t next = SkipSpaces(rest, 0);
  return next < rest.size() && (Opens(rest[next]) || rest[next] == ':');
}

// What the user seems to have meant as one name, less its backticks.
std::string LeadingName(std::string_view text) {
  std::string name;
  int depth = 0;
  bool quoted = false;
  for (const char c : text) {
    if (c == '`') {
      quoted = !quoted;
      continue;
    }
    if (!quoted) {
      if (depth == 0 && !IsNameCharacter(c) && !Opens(c) && c != ':') break;
      depth += Opens(c) - Closes(c);
    }
    name += c;
  }
  return name;
}

}  // namespace

bool IsNameCharacter(char c) {
  return absl::ascii_isalnum(c) || c == '_' || c == '.' || !absl::ascii_isascii(c);
}

TermMatcher::TermMatcher(std::span<const std::string> terms) : terms_(terms) {
  for (int term = 0; term < size(); ++term) {
    const std::vector<std::string_view> parts = InteractionParts(terms[term]);
    spellings_.push_back({term, parts});
    // A colon may also belong to a column's name.
    if (parts.size() > 1) spellings_.push_back({term, {terms[term]}});
    if (terms[term] == "intercept") spellings_.push_back({term, {"(Intercept)"}});
  }
}

TermMatcher::Match TermMatcher::Longest(std::string_view text) const {
  Match best;
  for (const auto& [term, parts] : spellings_) {
    const size_t length = parts.size() == 1 ? MatchPart(text, parts[0]) : MatchParts(text, parts);
    if (length == 0 || ContinuesName(text.substr(length))) continue;
    const bool exact = text.substr(0, length) == terms_[term];
    if (length > best.length || (length == best.length && exact)) best = {term, length};
  }
  return best;
}

std::string TermMatcher::ExplainUnknown(std::string_view text) const {
  const std::string name = LeadingName(text);
  const std::string unknown = fmt::format("{} is not a term of the model.", Quoted(name));
  const std::string factor = name.substr(0, name.find('['));
  std::vector<std::string> levels;
  for (const std::string& term : terms_) {
    if (LeadingName(term).starts_with(factor + "[") || term.starts_with(factor + "[")) {
      levels.push_back(term);
    }
  }
  if (!levels.empty()) {
    return fmt::format("{} The terms of {} are {}; its reference level has none", unknown,
                       Quoted(factor), ListOf(levels));
  }
  return fmt::format("{}{} The terms are {}", unknown, DidYouMean(name, terms_), ListOf(terms_));
}

}  // namespace cofit
