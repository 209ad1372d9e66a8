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
constexpr int kSignPrecedence = 8;
constexpr int kPowerPrecedence = 9;

// R's precedences; 0 for marks that join no operands. Longer spellings come first.
constexpr std::pair<std::string_view, int> kOperators[] = {
    {"<=", 3}, {">=", 3}, {"==", 3}, {"!=", 3}, {"<", 3}, {">", 3},    {"|", 1},  {"&", 2},
    {"+", 4},  {"-", 4},  {"**", 9}, {"*", 5},  {"/", 5}, {"%in%", 6}, {"%%", 6}, {"%/%", 6},
    {":", 7},  {"^", 9},  {"~", 0},  {"(", 0},  {")", 0}, {",", 0},    {"!", 0},  {"=", 0}};

// The packages whose functions may be written with their prefix.
constexpr std::string_view kPackages[] = {"base::", "stats::", "splines::", "survival::"};

// The arguments for which T and F mean TRUE and FALSE. Anywhere else they are columns.
constexpr std::string_view kFlags[] = {"center", "include.lowest", "intercept", "labels", "na.rm",
                                       "raw",    "right",          "scale"};

// Notation that R has and cofit lacks, with what to write in its place.
constexpr std::pair<std::string_view, std::string_view> kRefused[] = {
    {"&&", "write & for \"and\""},
    {"||", "write | for \"or\""},
    {"$", "name the column alone, without its table; or put a name that has $ in backticks"}};

absl::Status ErrorAt(const Located& source, size_t position, std::string_view problem) {
  const std::string_view rest =
      std::string_view(source.text).substr(std::min(position, source.text.size()));
  const bool formula = source.text.find('~') != std::string::npos;
  return BadInput("{}: in {}, at {}: {}.", source.where,
                  formula ? "the formula" : Quoted(source.text),
                  rest.empty() ? "its end" : Quoted(rest), problem);
}

struct Token {
  enum class Type { kName, kNumber, kTruth, kLabel, kDot, kMark, kEnd };
  Type type = Type::kEnd;
  std::string text;
  size_t position = 0;
  int precedence = 0;
  bool quoted = false;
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
  while (length < text.size() && (InName(text[length]) || exponent_sign(length)) &&
         UnusualSpace(text.substr(length)) == 0)
    ++length;
  return length;
}

bool IsTruth(std::string_view word) { return word == "TRUE" || word == "FALSE"; }

// Inside a call, and only there, these are constants.
bool IsSpecialNumber(std::string_view word) { return word == "Inf" || word == "NA"; }

// A backtick inside a name is doubled; in a label, a backslash protects the next character.
absl::StatusOr<Token> TakeQuoted(const Located& source, size_t& at) {
  const std::string& text = source.text;
  const char quote = text[at];
  Token token{.type = quote == '`' ? Type::kName : Type::kLabel, .position = at, .quoted = true};
  for (++at; at < text.size(); ++at) {
    const bool escape = quote == '`' ? text.compare(at, 2, "``") == 0 : text[at] == '\\';
    if (!escape && text[at] == quote) break;
    if (escape && at + 1 < text.size()) ++at;
    token.text += text[at];
  }
  if (at++ < text.size() && !(quote == '`' && token.text.empty())) return token;
  return ErrorAt(source, token.position,
                 quote == '`' ? "put a column's name between two backticks"
                              : "the quote never closes. End the label with one");
}

// Takes the token that starts at `at`, and moves `at` past it.
absl::StatusOr<Token> TakeToken(const Located& source, size_t& at) {
  for (const std::string_view package : kPackages) {
    if (source.text.compare(at, package.size(), package) == 0 &&
        at + package.size() < source.text.size())
      at += package.size();
  }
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
    if (rest.starts_with(mark)) return ErrorAt(source, start, remedy);
  }
  for (const auto& [mark, precedence] : kOperators) {
    if (!rest.starts_with(mark)) continue;
    at += mark.size();
    return Token{Type::kMark, std::string(mark == "**" ? "^" : mark), start, precedence};
  }
  return ErrorAt(source, start,
                 "unexpected character. Write response ~ a + b, with odd names in backticks");
}

absl::StatusOr<std::vector<Token>> Tokenize(const Located& source) {
  std::vector<Token> tokens;
  for (size_t at = 0; at < source.text.size();) {
    if (absl::ascii_isspace(source.text[at])) {
      ++at;
    } else if (const size_t space = UnusualSpace(std::string_view(source.text).substr(at))) {
      at += space;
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

  absl::StatusOr<FormulaNode> ParseAlone() {
    origin_ = std::make_shared<const Located>(source_);
    calls_ = 1;
    ASSIGN_OR_RETURN(FormulaNode node, Expression(1, 0));
    if (Peek().type == Type::kEnd) return node;
    return Error("expected an operator. Put a name that has spaces in backticks");
  }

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
      FormulaNode chain{.kind = Kind::kChain, .position = Peek().position, .origin = origin_};
      chain.operands.push_back(std::move(left));
      while (Peek().precedence == precedence) {
        chain.operators.emplace_back(tokens_[next_++].text);
        ASSIGN_OR_RETURN(chain.operands.emplace_back(), Expression(right, depth + 1));
      }
      if (precedence == kComparisonPrecedence && chain.operators.size() > 1) {
        return ErrorAt(source_, chain.position,
                       "comparisons cannot be chained. Write a < x & x < b");
      }
      left = std::move(chain);
    }
    return left;
  }

  absl::StatusOr<FormulaNode> Operand(int depth) {
    const Token& token = Peek();
    FormulaNode node{.text = token.text, .position = token.position, .origin = origin_};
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
    if (calls_ > 0 && !token.quoted && IsSpecialNumber(token.text)) node.kind = Kind::kNumber;
    if (token.type == Type::kNumber) node.kind = Kind::kNumber;
    if (token.type == Type::kTruth) node.kind = Kind::kTruth;
    if (token.type == Type::kLabel) node.kind = Kind::kLabel;
    if (token.type == Type::kDot) node.kind = Kind::kDot;
    return node;
  }

  absl::StatusOr<FormulaNode> Enclosed(Kind kind, FormulaNode node, int depth) {
    node.kind = kind;
    if (kind == Kind::kCall) {
      ++calls_;
      do {
        ASSIGN_OR_RETURN(node.operands.emplace_back(), Argument(depth + 1));
      } while (Take(","));
      --calls_;
    } else {
      ASSIGN_OR_RETURN(node.operands.emplace_back(), Expression(1, depth + 1));
    }
    if (!Take(")")) return Error("expected ) to close the bracket");
    return node;
  }

  absl::StatusOr<FormulaNode> Argument(int depth) {
    std::string name;
    if (Peek().type == Type::kName && tokens_[next_ + 1].type == Type::kMark &&
        tokens_[next_ + 1].text == "=") {
      name = Peek().text;
      next_ += 2;
    }
    const bool quoted = Peek().quoted;
    ASSIGN_OR_RETURN(FormulaNode node, Expression(1, depth));
    if (node.kind == Kind::kName && !quoted && (node.text == "T" || node.text == "F") &&
        std::ranges::count(kFlags, name) > 0) {
      node.kind = Kind::kTruth;
      node.text = std::string(node.text == "T" ? "TRUE" : "FALSE");
    }
    node.argument = std::move(name);
    return node;
  }

  const Token& Peek() const { return tokens_[next_]; }

  bool Take(std::string_view mark) {
    if (Peek().type != Type::kMark || Peek().text != mark) return false;
    ++next_;
    return true;
  }

  absl::Status Error(std::string_view problem) const {
    if (Peek().type == Type::kMark && Peek().text == "=")
      problem = "= has no meaning here. Write ~ after the response, and == to compare";
    return ErrorAt(source_, Peek().position, problem);
  }

  const Located& source_;
  std::vector<Token> tokens_;
  size_t next_ = 0;
  int calls_ = 0;  // That are open.
  std::shared_ptr<const Located> origin_;
};

std::string SpellWithin(const FormulaNode& node, bool in_call) {
  if (node.kind == Kind::kName || node.kind == Kind::kDerived)
    return in_call && IsSpecialNumber(node.text) ? '`' + node.text + '`' : FormulaName(node.text);
  if (node.kind == Kind::kLabel) {
    return '"' + absl::StrReplaceAll(node.text, {{"\\", "\\\\"}, {"\"", "\\\""}}) + '"';
  }
  const bool call = node.kind == Kind::kCall;
  std::string text = call ? node.text + "(" : node.text;
  for (size_t i = 0; i < node.operands.size(); ++i) {
    const FormulaNode& operand = node.operands[i];
    if (i > 0 && call) text += ", ";
    if (i > 0 && node.kind == Kind::kChain) {
      const std::string& mark = node.operators[i - 1];
      const bool tight = mark == "^" || mark == "/" || mark == ":" || mark == "%%" || mark == "%/%";
      text += tight ? mark : " " + mark + " ";
    }
    if (call && !operand.argument.empty()) text += operand.argument + " = ";
    text += SpellWithin(operand, in_call || call);
  }
  if (call || node.kind == Kind::kGroup) text += ')';
  return text;
}

}  // namespace

absl::StatusOr<Formula> ParseFormula(const Located& source) {
  if (source.text.size() > kMaxBytes) {
    return BadInput("{}: the formula is longer than 1 MiB. Write . for all other columns.",
                    source.where);
  }
  ASSIGN_OR_RETURN(std::vector<Token> tokens, Tokenize(source));
  return Parser(source, std::move(tokens)).Parse();
}

absl::StatusOr<FormulaNode> ParseExpression(const Located& source) {
  if (source.text.size() > kMaxBytes)
    return BadInput("{}: the expression is longer than 1 MiB. Simplify it.", source.where);
  ASSIGN_OR_RETURN(std::vector<Token> tokens, Tokenize(source));
  return Parser(source, std::move(tokens)).ParseAlone();
}

absl::Status FormulaError(const Located& source, const FormulaNode& node,
                          std::string_view problem) {
  return ErrorAt(node.origin ? *node.origin : source, node.position, problem);
}

const FormulaNode& Bare(const FormulaNode& node) {
  return node.kind == Kind::kGroup || node.kind == Kind::kDerived ? Bare(node.operands[0]) : node;
}

std::string FormulaName(std::string_view name) {
  const bool syntactic = std::ranges::all_of(name, InName) && !StartsNumber(name) &&
                         !name.starts_with('_') && name != "." && name != "intercept" &&
                         !IsTruth(name);
  if (syntactic) return std::string(name);
  return fmt::format("`{}`", absl::StrReplaceAll(std::string(name), {{"`", "``"}}));
}

std::string Spell(const FormulaNode& node) { return SpellWithin(node, /*in_call=*/false); }

void CollectNames(const FormulaNode& node, std::vector<std::string>& names) {
  if (node.kind == Kind::kName) names.push_back(node.text);
  for (const FormulaNode& operand : node.operands) CollectNames(operand, names);
}

}  // namespace cofit
