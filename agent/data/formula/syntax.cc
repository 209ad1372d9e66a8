#include "agent/data/formula/syntax.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "common/error.h"

namespace cofit {
namespace {

using Kind = FormulaNode::Kind;
constexpr int kMaxDepth = 100;
constexpr int kSignPrecedence = 7;
constexpr int kPowerPrecedence = 8;

// R's precedences; 0 for marks that join no operands. Longer spellings come first.
constexpr std::array<std::pair<std::string_view, int>, 18> kOperators = {{{"<=", 3},
                                                                          {">=", 3},
                                                                          {"==", 3},
                                                                          {"!=", 3},
                                                                          {"<", 3},
                                                                          {">", 3},
                                                                          {"|", 1},
                                                                          {"&", 2},
                                                                          {"+", 4},
                                                                          {"-", 4},
                                                                          {"*", 5},
                                                                          {"/", 5},
                                                                          {":", 6},
                                                                          {"^", kPowerPrecedence},
                                                                          {"~", 0},
                                                                          {"(", 0},
                                                                          {")", 0},
                                                                          {",", 0}}};

struct Token {
  enum class Type { kName, kNumber, kDot, kMark, kEnd };
  Type type = Type::kEnd;
  std::string_view text;
  size_t position = 0;
  int precedence = 0;
};
using Type = Token::Type;

bool InName(unsigned char c) { return absl::ascii_isalnum(c) || c == '.' || c == '_' || c >= 0x80; }

bool StartsNumber(std::string_view text) {
  if (text.starts_with('.')) text.remove_prefix(1);
  return !text.empty() && absl::ascii_isdigit(text.front());
}

size_t WordLength(std::string_view text) {
  const bool number = StartsNumber(text);
  const auto exponent_sign = [&](size_t i) {
    return number && (text[i] == '+' || text[i] == '-') && absl::ascii_tolower(text[i - 1]) == 'e';
  };
  size_t length = 0;
  while (length < text.size() && (InName(text[length]) || exponent_sign(length))) ++length;
  return length;
}

// Takes the token that starts at `at`, and moves `at` past it.
absl::StatusOr<Token> TakeToken(const Located& source, size_t& at) {
  const size_t start = at;
  const std::string_view rest = std::string_view(source.text).substr(start);
  if (rest.front() == '`') {
    const size_t close = rest.find('`', 1);
    if (close == std::string_view::npos || close == 1) {
      return FormulaError(source, start, "put a column's name between two backticks");
    }
    at += close + 1;
    return Token{Type::kName, rest.substr(1, close - 1), start};
  }
  if (const std::string_view word = rest.substr(0, WordLength(rest)); !word.empty()) {
    at += word.size();
    if (word == ".") return Token{Type::kDot, word, start};
    return Token{StartsNumber(word) ? Type::kNumber : Type::kName, word, start};
  }
  for (const auto& [mark, precedence] : kOperators) {
    if (!rest.starts_with(mark)) continue;
    at += mark.size();
    return Token{Type::kMark, mark, start, precedence};
  }
  return FormulaError(source, start,
                      "unexpected character. Write response ~ a + b, with odd names in backticks");
}

absl::StatusOr<std::vector<Token>> Tokenize(const Located& source) {
  std::vector<Token> tokens;
  for (size_t at = 0; at < source.text.size();) {
    if (absl::ascii_isspace(source.text[at])) {
      ++at;
    } else {
      ASSIGN_OR_RETURN(tokens.emplace_back(), TakeToken(source, at));
    }
  }
  tokens.push_back({.position = source.text.size()});
  return tokens;
}

class Parser {
 public:
  Parser(const Located& source, std::vector<Token> tokens)
      : source_(source), tokens_(std::move(tokens)) {}

  absl::StatusOr<Formula> Parse() {
    Formula formula{.source = source_};
    ASSIGN_OR_RETURN(formula.response, Expression(1, 0));
    if (!Take("~")) return Error("expected ~. Write response ~ a + b, with odd names in backticks");
    ASSIGN_OR_RETURN(formula.predictors, Expression(1, 0));
    if (Peek().type != Type::kEnd) {
      return Error("expected + between terms. Put a name that has spaces in backticks");
    }
    return formula;
  }

 private:
  // Precedence climbing over the operators that bind at least as tightly as `lowest`.
  absl::StatusOr<FormulaNode> Expression(int lowest, int depth) {
    if (depth > kMaxDepth) return Error("the formula is nested too deeply. Simplify it");
    ASSIGN_OR_RETURN(FormulaNode left, Operand(depth));
    while (Peek().precedence >= lowest) {
      const int precedence = Peek().precedence;
      const int right = precedence == kPowerPrecedence ? precedence : precedence + 1;
      FormulaNode chain{.kind = Kind::kChain, .position = Peek().position};
      chain.operands.push_back(std::move(left));
      while (Peek().precedence == precedence) {
        chain.operators.emplace_back(tokens_[next_++].text);
        ASSIGN_OR_RETURN(chain.operands.emplace_back(), Expression(right, depth + 1));
      }
      left = std::move(chain);
    }
    return left;
  }

  absl::StatusOr<FormulaNode> Operand(int depth) {
    const Token token = Peek();
    FormulaNode node{.text = std::string(token.text), .position = token.position};
    if (Take("-") || Take("+")) {
      node.kind = Kind::kUnary;
      ASSIGN_OR_RETURN(node.operands.emplace_back(), Expression(kSignPrecedence, depth + 1));
      return node;
    }
    if (Take("(")) return Enclosed(Kind::kGroup, std::move(node), depth);
    if (token.type == Type::kMark || token.type == Type::kEnd) {
      return Error("expected a column's name. Write response ~ a + b");
    }
    ++next_;
    if (token.type == Type::kName && Take("("))
      return Enclosed(Kind::kCall, std::move(node), depth);
    if (token.type == Type::kNumber) node.kind = Kind::kNumber;
    if (token.type == Type::kDot) node.kind = Kind::kDot;
    return node;
  }

  absl::StatusOr<FormulaNode> Enclosed(Kind kind, FormulaNode node, int depth) {
    node.kind = kind;
    do {
      ASSIGN_OR_RETURN(node.operands.emplace_back(), Expression(1, depth + 1));
    } while (kind == Kind::kCall && Take(","));
    if (!Take(")")) return Error("expected ) to close the bracket");
    return node;
  }

  const Token& Peek() const { return tokens_[next_]; }

  bool Take(std::string_view mark) {
    if (Peek().type != Type::kMark || Peek().text != mark) return false;
    ++next_;
    return true;
  }

  absl::Status Error(std::string_view problem) const {
    return FormulaError(source_, Peek().position, problem);
  }

  const Located& source_;
  std::vector<Token> tokens_;
  size_t next_ = 0;
};

}  // namespace

absl::StatusOr<Formula> ParseFormula(const Located& source) {
  ASSIGN_OR_RETURN(std::vector<Token> tokens, Tokenize(source));
  return Parser(source, std::move(tokens)).Parse();
}

absl::Status FormulaError(const Located& source, size_t position, std::string_view problem) {
  const std::string_view rest = std::string_view(source.text).substr(position);
  return BadInput("{}: in the formula, at {}: {}.", source.where,
                  rest.empty() ? "its end" : Quoted(rest), problem);
}

std::string FormulaName(std::string_view name) {
  const bool syntactic = std::ranges::all_of(name, InName) && !StartsNumber(name) &&
                         !name.starts_with('_') && name != "." && name != "intercept";
  return syntactic ? std::string(name) : fmt::format("`{}`", name);
}

}  // namespace cofit
