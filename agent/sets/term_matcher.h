// Finds a model's terms in the text of a constraint. Names such as "Education[8-12 yrs]" hold
// operators and spaces, so they are matched against the known list instead of being tokenised.
#ifndef COFIT_AGENT_SETS_TERM_MATCHER_H_
#define COFIT_AGENT_SETS_TERM_MATCHER_H_

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cofit {

// Letters, digits, '_', '.' and every byte outside ASCII.
bool IsNameCharacter(char c);

class TermMatcher {
 public:
  struct Match {
    int term = -1;
    size_t length = 0;  // 0 if no term matches.
  };

  // The terms must outlive the matcher.
  explicit TermMatcher(std::span<const std::string> terms);

  int size() const { return static_cast<int>(terms_.size()); }

  // The longest term that `text` starts with. Backticks, spaces inside brackets and the order of
  // an interaction's parts do not matter.
  Match Longest(std::string_view text) const;

  // Why the name that `text` starts with is no term, and what to write instead.
  std::string ExplainUnknown(std::string_view text) const;

 private:
  struct Spelling {
    int term;
    std::vector<std::string_view> parts;
  };

  std::span<const std::string> terms_;
  std::vector<Spelling> spellings_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_SETS_TERM_MATCHER_H_
