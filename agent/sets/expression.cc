#include "agent/sets/expression.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr int kDeepest = 50;

absl::Status CheckCoefficients(const Expression& e) {
  if (std::isfinite(e.constant) && std::isfinite(e.weight) &&
      std::ranges::all_of(e.slope, [](double value) { return std::isfinite(value); })) {
    return absl::OkStatus();
  }
  return BadInput("a number is not finite. Inf may only stand alone, as in a <= Inf");
}

template <typename Operation>
void Transform(Expression& e, Operation operation) {
  for (double& value : e.slope) value = operation(value);
  e.constant = operation(e.constant);
  e.weight = operation(e.weight);
}

absl::StatusOr<Expression> Multiply(Expression left, Expression right) {
  if (!right.IsConstant()) std::swap(left, right);
  if (!right.IsConstant()) {
    return BadInput(
        "a product of terms is not linear. Write an interaction as a:b, a ball as norm(a, b) <= 1");
  }
  Transform(left, [&](double value) { return value * right.constant; });
  RETURN_IF_ERROR(CheckCoefficients(left));
  return left;
}

absl::StatusOr<Expression> Divide(Expression left, const Expression& right) {
  if (!right.IsConstant()) {
    return BadInput("a division by a term is not linear. Multiply it out, as in a <= 2*b");
  }
  if (right.constant == 0) return BadInput("it divides by zero");
  RETURN_IF_ERROR(CheckCoefficients(right));
  Transform(left, [&](double value) { return value / right.constant; });
  RETURN_IF_ERROR(CheckCoefficients(left));
  return left;
}

class ChainParser {
 public:
  ChainParser(std::string_view text, const TermMatcher& terms) : rest_(text), terms_(terms) {}

  absl::StatusOr<Chain> ReadChain() {
    Chain chain;
    while (true) {
      ASSIGN_OR_RETURN(Expression side, ReadSum(0));
      chain.sides.push_back(std::move(side));
      const std::optional<Relation> relation = TakeRelation();
      if (!relation) break;
      chain.relations.push_back(*relation);
    }
    if (!rest_.empty() || chain.relations.empty()) return Expected("<=, >= or ==");
    return chain;
  }

 private:
  void SkipSpaces() {
    while (!rest_.empty() && (absl::ascii_isspace(rest_[0]) || UnusualSpace(rest_) > 0))
      rest_.remove_prefix(std::max<size_t>(1, UnusualSpace(rest_)));
  }

  bool Take(std::string_view token) {
    SkipSpaces();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  // Takes `word` only if no more of a name follows, and then `next` if that is given.
  bool TakeWord(std::string_view word, std::string_view next = "") {
    const std::string_view before = rest_;
    if (Take(word) && (rest_.empty() || !IsNameCharacter(rest_[0])) && Take(next)) return true;
    rest_ = before;
    return false;
  }

  std::optional<Relation> TakeRelation() {
    if (Take("<=") || Take("=<") || Take("<")) return Relation::kAtMost;
    if (Take(">=") || Take("=>") || Take(">")) return Relation::kAtLeast;
    if (Take("==") || Take("=")) return Relation::kEqual;
    return std::nullopt;
  }

  absl::Status Expected(std::string_view what) const {
    if (rest_.empty()) return BadInput("expected {} at the end", what);
    if (rest_.starts_with("!=")) return BadInput("!= gives no convex set. Use <=, >= or ==");
    if (rest_.starts_with('^')) {
      return BadInput("a power is not linear. Write a ball as norm(a, b) <= 1, a number as 1e-3");
    }
    return BadInput("expected {} at {}{}", what, Quoted(rest_),
                    IsNameCharacter(rest_[0]) ? ". Write a product as 2*a, and give each "
                                                "constraint a string of its own"
                                              : "");
  }

  Expression Constant(double value) const {
    return {.slope = Vector::Zero(terms_.size()), .constant = value};
  }

  absl::StatusOr<Expression> ReadSum(int depth) {
    if (depth > kDeepest) return BadInput("parentheses nest more than {} deep", kDeepest);
    ASSIGN_OR_RETURN(Expression sum, ReadProduct(depth));
    while (true) {
      const bool plus = Take("+");
      if (!plus && !Take("-")) return sum;
      ASSIGN_OR_RETURN(Expression next, ReadProduct(depth));
      ASSIGN_OR_RETURN(sum, Combine(std::move(sum), plus ? 1 : -1, std::move(next)));
    }
  }

  absl::StatusOr<Expression> ReadProduct(int depth) {
    ASSIGN_OR_RETURN(Expression product, ReadSigned(depth));
    while (true) {
      const bool times = Take("*");
      if (!times && !Take("/")) return product;
      ASSIGN_OR_RETURN(Expression next, ReadSigned(depth));
      ASSIGN_OR_RETURN(product, times ? Multiply(std::move(product), std::move(next))
                                      : Divide(std::move(product), next));
    }
  }

  absl::StatusOr<Expression> ReadSigned(int depth) {
    bool negative = false;
    while (true) {
      if (Take("-")) {
        negative = !negative;
      } else if (!Take("+")) {
        break;
      }
    }
    ASSIGN_OR_RETURN(Expression atom, ReadAtom(depth));
    if (negative) Transform(atom, [](double value) { return -value; });
    return atom;
  }

  absl::StatusOr<Expression> ReadAtom(int depth) {
    double number = 0;
    std::from_chars_result read{rest_.data(), std::errc()};
    if (!rest_.empty() && (absl::ascii_isdigit(rest_[0]) || rest_[0] == '.')) {
      read = std::from_chars(rest_.data(), rest_.data() + rest_.size(), number);
    }
    const size_t digits = read.ptr - rest_.data();
    // A column named 2020 needs backticks to win over the number.
    if (const TermMatcher::Match match = terms_.Longest(rest_); match.length > digits) {
      rest_.remove_prefix(match.length);
      Expression term = Constant(0);
      term.slope[match.term] = 1;
      return term;
    }
    if (digits > 0) {
      if (read.ec != std::errc()) {
        return BadInput("the number {} is out of range", Quoted(rest_.substr(0, digits)));
      }
      rest_.remove_prefix(digits);
      return Constant(number);
    }
    if (Take("(")) {
      ASSIGN_OR_RETURN(Expression inner, ReadSum(depth + 1));
      if (!Take(")")) return Expected("\")\"");
      return inner;
    }
    if (TakeWord("norm", "(")) return ReadNorm(depth + 1, /*several=*/true);
    if (TakeWord("abs", "(")) return ReadNorm(depth + 1, /*several=*/false);
    if (TakeWord("Inf") || TakeWord("inf")) return Constant(INFINITY);
    if (TakeWord("NaN") || TakeWord("nan")) return BadInput("NaN is not a finite number");
    if (rest_.empty() || !(IsNameCharacter(rest_[0]) || rest_[0] == '`')) {
      return Expected("a term or a number");
    }
    return BadInput("{}", terms_.ExplainUnknown(rest_));
  }

  absl::StatusOr<Expression> ReadNorm(int depth, bool several) {
    Expression norm = Constant(0);
    norm.weight = 1;
    do {
      ASSIGN_OR_RETURN(Expression argument, ReadSum(depth));
      RETURN_IF_ERROR(CheckCoefficients(argument));
      if (!argument.arguments.empty()) return BadInput("norm and abs take linear arguments only");
      norm.arguments.push_back(std::move(argument));
    } while (several && Take(","));
    if (!Take(")")) return Expected("\")\"");
    if (std::ranges::any_of(norm.arguments, &Expression::HasSlope)) return norm;
    double length = 0;
    for (const Expression& argument : norm.arguments)
      length = std::hypot(length, argument.constant);
    return Constant(length);
  }

  std::string_view rest_;
  const TermMatcher& terms_;
};

}  // namespace

bool Expression::HasSlope() const { return (slope.array() != 0).any(); }

absl::StatusOr<Expression> Combine(Expression left, double sign, Expression right) {
  left.slope += sign * right.slope;
  left.constant += sign * right.constant;
  if (!right.arguments.empty()) {
    if (!left.arguments.empty()) {
      return BadInput("a comparison may hold only one norm or abs. Bound each by itself");
    }
    left.weight = sign * right.weight;
    left.arguments = std::move(right.arguments);
  }
  RETURN_IF_ERROR(CheckCoefficients(left));
  return left;
}

absl::StatusOr<Chain> ParseChain(std::string_view text, const TermMatcher& terms) {
  // Signs pasted from a document would otherwise be read as part of a name.
  const std::string plain = absl::StrReplaceAll(std::string(text), {{"≤", "<="}, {"≥", ">="}});
  absl::StatusOr<Chain> chain = ChainParser(text, terms).ReadChain();
  return chain.ok() || plain == text ? chain : ChainParser(plain, terms).ReadChain();
}

}  // namespace cofit
