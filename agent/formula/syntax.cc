#include "agent/formula/syntax.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "common/error.h"

namespace cofit {
namespace {

using Kind = FormulaNode::Kind;
constexpr size_t kMaxBytes = 1 << 20;
constexpr int kMaxDepth = 100;
constexpr int kComparisonPrecedence = 3;
constexpr int kSignPrecedence = 7;
constexpr int kPowerPrecedence = 8;

// R's precedences; 0 for marks that join no operands. Longer spellings come first.
constexpr std::pair<std::string_view, int> kOperators[] = {
    {"<=", 3}, {">=", 3}, {"==", 3}, {"!=", 3}, {"<", 3}, {">", 3}, {"|", 1},
    {"&", 2},  {"+", 4},  {"-", 4},  {"**", 8}, {"*", 5}, {"/", 5}, {":", 6},
    {"^", 8},  {"~", 0},  {"(", 0},  {")", 0},  {",", 0}, {"!", 0}};

// Notation that R has and cofit lacks, with what to write in its place.
constexpr std::pair<std::string_view, std::string_view> kRefused[] = {
    {"&&", "write & for \"and\""},
    {"||", "write | for \"or\""},
    {"%in%", "%in% is not supported. Write a/b to nest, or I(g == \"u\" | g == \"v\")"},
    {"$", "name the column alone, without its table; or put a name that has $ in backticks"}};

struct Token {
  enum class Type { kName, kNumber, kTruth, kLabel, kDot, kMark, kEnd };
  Type type = Type::kEnd;
  std::string text;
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

bool IsTruth(std::string_view word) { return word == "TRUE" || word == "FALSE"; }

// A backtick inside a name is doubled; in a label, a backslash protects the next character.
absl::StatusOr<Token> TakeQuoted(const Located& source, size_t& at) {
  const std::string& text = source.text;
  const char quote = text[at];
  Token token{.type = quote == '`' ? Type::kName : Type::kLabel, .position = at};
  for (++at; at < text.size(); ++at) {
    const bool escape = quote == '`' ? text.compare(at, 2, "``") == 0 : text[at] == '\\';
    if (!escape && text[at] == quote) break;
    if (escape && at + 1 < text.size()) ++at;
    token.text += text[at];
  }
  if (at++ < text.size() && !(quote == '`' && token.text.empty())) return token;
  return FormulaError(source, token.position,
                      quote == '`' ? "put a column's name between two backticks"
                                   : "the quote never closes. End the label with one");
}

// Takes the token that starts at `at`, and moves `at` past it.
absl::StatusOr<Token> TakeToken(const Located& source, size_t& at) {
  const size_t start = at;
  const std::string_view rest = std::string_view(source.text).substr(start);
  if (rest.front() == '`' || rest.front() == '"' || rest.front() == '\'') {
    return TakeQuoted(source, at);
  }
  if (const std::string word(rest.substr(0, WordLength(rest))); !word.empty()) {
    at += word.size();
    if (word == ".") return Token{Type::kDot, word, start};
    if (IsTruth(word)) return Token{Type::kTruth, word, start};
    return Token{StartsNumber(word) ? Type::kNumber : Type::kName, word, start};
  }
  for (const auto& [mark, remedy] : kRefused) {
    if (rest.starts_with(mark)) return FormulaError(source, start, remedy);
  }
  for (const auto& [mark, precedence] : kOperators) {
    if (!rest.starts_with(mark)) continue;
    at += mark.size();
    return Token{Type::kMark, std::string(mark == "**" ? "^" : mark), start, precedence};
  }
  return FormulaError(
      source, start,
      rest.front() == '='
          ? "= has no meaning here. Write ~ after the response, == to compare, and arguments "
            "without names"
          : "unexpected character. Write response ~ a + b, with odd names in backticks");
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
      if (precedence == kComparisonPrecedence && chain.operators.size() > 1) {
        return FormulaError(source_, chain.position,
                            "comparisons cannot be chained. Write a < x & x < b");
      }
      left = std::move(chain);
    }
    return left;
  }

  absl::StatusOr<FormulaNode> Operand(int depth) {
    const Token& token = Peek();
    FormulaNode node{.text = token.text, .position = token.position};
    if (Take("-") || Take("+") || Take("!")) {
      node.kind = Kind::kUnary;
      const int lowest = node.text == "!" ? kComparisonPrecedence : kSignPrecedence;
      ASSIGN_OR_RETURN(node.operands.emplace_back(), Expression(lowest, depth + 1));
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
    if (token.type == Type::kTruth) node.kind = Kind::kTruth;
    if (token.type == Type::kLabel) node.kind = Kind::kLabel;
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
  if (source.text.size() > kMaxBytes) {
    return BadInput("{}: the formula is longer than 1 MiB. Write . for all other columns.",
                    source.where);
  }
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
                         !name.starts_with('_') && name != "." && name != "intercept" &&
                         !IsTruth(name);
  if (syntactic) return std::string(name);
  return fmt::format("`{}`", absl::StrReplaceAll(std::string(name), {{"`", "``"}}));
}

std::string Spell(const FormulaNode& node) {
  if (node.kind == Kind::kName) return FormulaName(node.text);
  if (node.kind == Kind::kLabel) {
    return '"' + absl::StrReplaceAll(node.text, {{"\\", "\\\\"}, {"\"", "\\\""}}) + '"';
  }
  std::string text = node.kind == Kind::kCall ? node.text + "(" : node.text;
  for (size_t i = 0; i < node.operands.size(); ++i) {
    if (i > 0 && node.kind == Kind::kCall) text += ", ";
    if (i > 0 && node.kind == Kind::kChain) {
      const std::string& mark = node.operators[i - 1];
      text += mark == "^" || mark == "/" || mark == ":" ? mark : " " + mark + " ";
    }
    text += Spell(node.operands[i]);
  }
  if (node.kind == Kind::kCall || node.kind == Kind::kGroup) text += ')';
  return text;
}

void CollectNames(const FormulaNode& node, std::vector<std::string>& names) {
  if (node.kind == Kind::kName) names.push_back(node.text);
  for (const FormulaNode& operand : node.operands) CollectNames(operand, names);
}

}  // namespace cofit
