// Arithmetic, comparisons and the functions that work like them.
#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "agent/formula/compiler.h"
#include "agent/table/source/dates.h"
#include "agent/table/text/readings.h"
#include "common/error.h"

namespace cofit {
namespace {

using Kind = FormulaNode::Kind;
using Values = Computation::Values;

// Of two values of which one at least is NaN. A missing value outranks an undefined one.
double NoValue(double a, double b) { return IsMissing(a) || IsMissing(b) ? kMissing : NAN; }

template <typename Operation>
void Arithmetic(Values& a, const Values& b) {
  for (size_t i = 0; i < a.size(); ++i) a[i] = Operation()(a[i], b[i]);
}

template <typename Relation>
void Relate(Values& a, const Values& b) {
  for (size_t i = 0; i < a.size(); ++i) {
    a[i] = std::isunordered(a[i], b[i]) ? NoValue(a[i], b[i])
                                        : static_cast<double>(Relation()(a[i], b[i]));
  }
}

// One false side settles "and", and one true side "or", whatever the other is.
template <bool kSettles>
void Logic(Values& a, const Values& b) {
  const auto settles = [](double x) { return !std::isnan(x) && (x != 0) == kSettles; };
  for (size_t i = 0; i < a.size(); ++i) {
    if (settles(a[i]) || settles(b[i])) {
      a[i] = kSettles;
    } else {
      a[i] = std::isunordered(a[i], b[i]) ? NoValue(a[i], b[i]) : static_cast<double>(!kSettles);
    }
  }
}

struct Raise {
  double operator()(double x, double power) const {
    return power == 2 ? x * x : std::pow(x, power);
  }
};

// As in R, the remainder has the sign of the divisor.
struct Modulo {
  double operator()(double x, double divisor) const {
    const double rest = std::fmod(x, divisor);
    return rest != 0 && (rest < 0) != (divisor < 0) ? rest + divisor : rest;
  }
};

struct Quotient {
  double operator()(double x, double divisor) const {
    return std::round((x - Modulo()(x, divisor)) / divisor);
  }
};

struct LogToBase {
  double operator()(double x, double base) const {
    return base == 10 ? std::log10(x) : base == 2 ? std::log2(x) : std::log(x) / std::log(base);
  }
};

template <bool kLargest, bool kSkipsMissing>
void Extremes(Values& a, const Values& b) {
  for (size_t i = 0; i < a.size(); ++i) {
    if (!kSkipsMissing && std::isunordered(a[i], b[i])) {
      a[i] = NoValue(a[i], b[i]);
    } else if (std::isnan(a[i]) || (kLargest ? b[i] > a[i] : b[i] < a[i])) {
      a[i] = b[i];
    }
  }
}

struct OperatorEntry {
  std::string_view mark;
  Computation::Operator apply;
  bool gives_condition = false;
};

constexpr OperatorEntry kOperations[] = {{"+", Arithmetic<std::plus<>>},
                                         {"-", Arithmetic<std::minus<>>},
                                         {"*", Arithmetic<std::multiplies<>>},
                                         {"/", Arithmetic<std::divides<>>},
                                         {"^", Arithmetic<Raise>},
                                         {"%%", Arithmetic<Modulo>},
                                         {"%/%", Arithmetic<Quotient>},
                                         {"<", Relate<std::less<>>, true},
                                         {"<=", Relate<std::less_equal<>>, true},
                                         {">", Relate<std::greater<>>, true},
                                         {">=", Relate<std::greater_equal<>>, true},
                                         {"==", Relate<std::equal_to<>>, true},
                                         {"!=", Relate<std::not_equal_to<>>, true},
                                         {"&", Logic<false>, true},
                                         {"|", Logic<true>, true}};

bool IsLiteral(const FormulaNode& node) {
  const Kind kind = Bare(node).kind;
  return kind == Kind::kLabel || kind == Kind::kTruth ||
         (kind == Kind::kNumber && Bare(node).text != "NA") ||
         (kind == Kind::kUnary && Bare(node).text == "-" &&
          Bare(node).operands[0].kind == Kind::kNumber);
}

}  // namespace

Compiler::Compiled Compiler::Chain(const Node& node) const {
  if (std::ranges::count(node.operators, "%in%") > 0) {
    Node left = node;
    left.operands.pop_back();
    left.operators.pop_back();
    if (node.operators.back() != "%in%" || std::ranges::count(left.operators, "%in%") > 0)
      return Error(node, "put brackets around the condition with %in%");
    const Node& sought = left.operators.empty() ? left.operands[0] : left;
    ASSIGN_OR_RETURN(Variable among, Any(sought));
    ASSIGN_OR_RETURN(among, Among(sought, std::move(among), node.operands.back()));
    // As in R, a missing value is in no list.
    among = AsCondition(Map(std::move(among), [](double x) { return x == 1; }));
    among.computation.sees_nan = among.sees_missing = among.may_be_missing = true;
    return among;
  }

  std::vector<Computation::Operator> operators;
  bool condition = false;
  for (const std::string& mark : node.operators) {
    const auto* entry = std::ranges::find(kOperations, mark, &OperatorEntry::mark);
    if (entry == std::end(kOperations)) return Error(node, "inside a function, multiply with *");
    operators.push_back(entry->apply);
    condition = entry->gives_condition;
  }
  std::vector<Variable> operands;
  CallArguments nodes;
  for (const Node& operand : node.operands) {
    ASSIGN_OR_RETURN(operands.emplace_back(), Any(operand));
    nodes.push_back(&operand);
  }
  const auto is_category = [](const Variable& operand) {
    return operand.type == Variable::Type::kCategory;
  };
  const bool equality = node.operators[0] == "==" || node.operators[0] == "!=";
  // Labels have no order, so one that is ordered or subtracted is a date.
  const bool dates = !equality || std::ranges::any_of(operands, &Variable::is_date);
  const bool labels = equality && !dates && std::ranges::any_of(operands, is_category);
  for (int side = 0; side < 2 && labels; ++side) {
    if (!IsLiteral(node.operands[1 - side])) continue;
    ASSIGN_OR_RETURN(Variable same, Among(node.operands[side], std::move(operands[side]),
                                          node.operands[1 - side]));
    if (node.operators[0] == "==") return same;
    return AsCondition(Map(std::move(same), [](double x) { return x == 0; }));
  }
  for (size_t k = 0; k < operands.size(); ++k) {
    const Node& operand = node.operands[k];
    const bool label = Bare(operand).kind == Kind::kLabel;
    if (const auto day = dates && label ? ParseDate(Bare(operand).text) : std::nullopt) {
      operands[k] = {.computation = {.constant = *day}};
    } else if (labels) {
      ASSIGN_OR_RETURN(operands[k],
                       ColumnOf(operand) != nullptr ? Key(operand) : AsKey(std::move(operands[k])));
    } else if (is_category(operands[k])) {
      ASSIGN_OR_RETURN(operands[k], Number(operand));
    }
  }
  Variable chain = Join(std::move(operands), nodes, /*piecewise=*/node.operators[0][0] == '%');
  chain.computation.operators = std::move(operators);
  return condition ? AsCondition(std::move(chain)) : chain;
}

// pmin() and pmax().
Compiler::Compiled Compiler::Extreme(const Node& call) const {
  std::vector<Variable> operands;
  CallArguments nodes;
  bool skips = false;
  for (const Node& operand : call.operands) {
    if (operand.argument == "na.rm") {
      ASSIGN_OR_RETURN(skips, Flag(&operand, false));
    } else {
      ASSIGN_OR_RETURN(operands.emplace_back(), Number(operand));
      nodes.push_back(&operand);
    }
  }
  if (nodes.size() < 2)
    return Error(call, fmt::format("{}() takes two values or more. Add one", call.text));
  Variable extreme = Join(std::move(operands), nodes, /*piecewise=*/true);
  const Computation::Operator largest = skips ? Extremes<true, true> : Extremes<true, false>;
  const Computation::Operator least = skips ? Extremes<false, true> : Extremes<false, false>;
  extreme.computation.operators.assign(nodes.size() - 1, call.text == "pmax" ? largest : least);
  extreme.sees_missing |= skips;
  extreme.may_be_missing |= skips;
  return extreme;
}

Compiler::Compiled Compiler::Log(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x", "base"}));
  ASSIGN_OR_RETURN(Variable x, Number(*arguments[0]));
  if (arguments[1] == nullptr)
    return Map(std::move(x), [](double value) { return std::log(value); });
  ASSIGN_OR_RETURN(Variable base, Number(*arguments[1]));
  Variable log = Join({std::move(x), std::move(base)}, arguments);
  log.computation.operators = {Arithmetic<LogToBase>};
  return log;
}

}  // namespace cofit
