#include "agent/formula/variable.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include "absl/strings/numbers.h"
#include "common/error.h"

namespace cofit {
namespace {

using Kind = FormulaNode::Kind;
using Values = std::vector<double>;

template <typename Operation>
void Arithmetic(Values& a, const Values& b) {
  for (size_t i = 0; i < a.size(); ++i) a[i] = Operation()(a[i], b[i]);
}

template <typename Relation>
void Comparison(Values& a, const Values& b) {
  for (size_t i = 0; i < a.size(); ++i) {
    a[i] = std::isunordered(a[i], b[i]) ? NAN : static_cast<double>(Relation()(a[i], b[i]));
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
      a[i] = std::isunordered(a[i], b[i]) ? NAN : static_cast<double>(!kSettles);
    }
  }
}

struct Raise {
  double operator()(double x, double power) const {
    return power == 2 ? x * x : std::pow(x, power);
  }
};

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
                                         {"<", Comparison<std::less<>>, true},
                                         {"<=", Comparison<std::less_equal<>>, true},
                                         {">", Comparison<std::greater<>>, true},
                                         {">=", Comparison<std::greater_equal<>>, true},
                                         {"==", Comparison<std::equal_to<>>, true},
                                         {"!=", Comparison<std::not_equal_to<>>, true},
                                         {"&", Logic<false>, true},
                                         {"|", Logic<true>, true}};

struct FunctionEntry {
  std::string_view name;
  double (*apply)(double);
};

constexpr FunctionEntry kFunctions[] = {{"I", nullptr},
                                        {"as.numeric", nullptr},
                                        {"log", [](double x) { return std::log(x); }},
                                        {"log2", [](double x) { return std::log2(x); }},
                                        {"log10", [](double x) { return std::log10(x); }},
                                        {"log1p", [](double x) { return std::log1p(x); }},
                                        {"exp", [](double x) { return std::exp(x); }},
                                        {"sqrt", [](double x) { return std::sqrt(x); }},
                                        {"abs", [](double x) { return std::abs(x); }}};

constexpr std::pair<std::string_view, std::string_view> kRemedies[] = {
    {"poly", "Write the powers: x + I(x^2)"},
    {"scale", "Write I((x - 50)/10), with numbers that all sites share"},
    {"relevel", "Put the reference first in the study's `levels`"},
    {"C", "Write the column alone, and declare its `levels` in the study"},
    {"cbind", "Give the proportion as the response, and the number of trials as `weights`"},
    {"ifelse", "A condition counts as 0 or 1: write I((x > 0) * x)"},
    {"ln", "Write log"},
    {"offset", "Add it to the other terms: y ~ x + offset(log(t))"},
    {"factor", "It takes one column, and stands alone; the study's `levels` give the order"}};

const OperatorEntry* FindOperator(std::string_view mark) {
  const auto* found = std::ranges::find(kOperations, mark, &OperatorEntry::mark);
  return found == std::end(kOperations) ? nullptr : found;
}

std::optional<double> Number(const std::string& text) {
  double value = 0;
  return absl::SimpleAtod(text, &value) && std::isfinite(value) ? std::optional(value)
                                                                : std::nullopt;
}

const FormulaNode& Bare(const FormulaNode& node) {
  return node.kind == Kind::kGroup ? Bare(node.operands[0]) : node;
}

bool IsCondition(const FormulaNode& node) {
  if (node.kind == Kind::kGroup || (node.kind == Kind::kCall && node.text == "I")) {
    return IsCondition(node.operands[0]);
  }
  if (node.kind == Kind::kChain) return FindOperator(node.operators[0])->gives_condition;
  return node.kind == Kind::kUnary && node.text == "!";
}

class Compiler {
 public:
  Compiler(const Located& source, const Levels& levels) : source_(source), levels_(levels) {}

  absl::StatusOr<Computation> Compile(const FormulaNode& node) const {
    switch (node.kind) {
      case Kind::kName:
        if (!levels_.contains(node.text)) return Computation{.column = node.text};
        return Error(node, fmt::format("{} is categorical, so it is no number. Use it alone, or "
                                       "compare it with a label: I({} == {})",
                                       Quoted(node.text), Spell(node),
                                       Quoted(levels_.at(node.text).back())));
      case Kind::kNumber:
        if (const auto value = Number(node.text)) return Computation{.constant = *value};
        return Error(node, "this is not a number. Write 2 * x, or put a name in backticks");
      case Kind::kTruth:
        return Computation{.constant = node.text == "TRUE" ? 1.0 : 0.0};
      case Kind::kLabel:
        return Error(node,
                     "a label can only be compared, by == or !=, with a column whose `levels` the "
                     "study declares. Put a column's name in backticks");
      case Kind::kDot:
        return Error(node, ". cannot stand inside a function. Name the column");
      case Kind::kGroup:
        return Compile(node.operands[0]);
      case Kind::kUnary:
        if (node.text == "+") return Compile(node.operands[0]);
        if (node.text == "-") return Apply([](double x) { return -x; }, node);
        return Apply([](double x) { return std::isnan(x) ? x : static_cast<double>(x == 0); },
                     node);
      case Kind::kCall:
        return Call(node);
      case Kind::kChain:
        break;
    }
    return Chain(node);
  }

 private:
  absl::StatusOr<Computation> Apply(double (*function)(double), const FormulaNode& node) const {
    Computation computation{.function = function};
    ASSIGN_OR_RETURN(computation.operands.emplace_back(), Compile(node.operands[0]));
    return computation;
  }

  absl::StatusOr<Computation> Call(const FormulaNode& node) const {
    const auto* function = std::ranges::find(kFunctions, node.text, &FunctionEntry::name);
    if (function != std::end(kFunctions)) {
      if (node.operands.size() == 1) return Apply(function->apply, node);
      return Error(node, fmt::format("{}() takes one argument. Remove the others", node.text));
    }
    for (const auto& [name, remedy] : kRemedies) {
      if (name != node.text) continue;
      return Error(node, fmt::format("{}() cannot be used here. {}", name, remedy));
    }
    std::vector<std::string> known = {"offset", "factor"};
    for (const FunctionEntry& entry : kFunctions) known.emplace_back(entry.name);
    return Error(node, fmt::format("there is no function {}.{} The functions are {}. Add the term "
                                   "to the table as a column, or put a column's name in backticks",
                                   Quoted(node.text), DidYouMean(node.text, known), ListOf(known)));
  }

  absl::StatusOr<Computation> Chain(const FormulaNode& node) const {
    Computation chain;
    for (const std::string& mark : node.operators) {
      const OperatorEntry* entry = FindOperator(mark);
      if (entry == nullptr) return Error(node, "inside a function, multiply with *");
      chain.operators.push_back(entry->apply);
    }
    for (int side = 0; side < 2 && (node.operators[0] == "==" || node.operators[0] == "!=");
         ++side) {
      const FormulaNode& column = Bare(node.operands[side]);
      if (column.kind != Kind::kName || !levels_.contains(column.text)) continue;
      ASSIGN_OR_RETURN(const double level, Level(column.text, Bare(node.operands[1 - side])));
      chain.operands = {{.column = column.text}, {.constant = level}};
      return chain;
    }
    for (const FormulaNode& operand : node.operands) {
      ASSIGN_OR_RETURN(chain.operands.emplace_back(), Compile(operand));
    }
    return chain;
  }

  absl::StatusOr<double> Level(const std::string& column, const FormulaNode& label) const {
    const std::vector<std::string>& labels = levels_.at(column);
    if (label.kind != Kind::kLabel && label.kind != Kind::kNumber && label.kind != Kind::kTruth) {
      return Error(label, fmt::format("compare {} with one of its levels, in quotes: {}",
                                      Quoted(column), Quoted(labels.back())));
    }
    const auto found = std::ranges::find(labels, label.text);
    if (found != labels.end()) return static_cast<double>(found - labels.begin());
    return Error(label,
                 fmt::format("{} is not a level of {}.{} Use one of {}", Quoted(label.text),
                             Quoted(column), DidYouMean(label.text, labels), ListOf(labels)));
  }

  absl::Status Error(const FormulaNode& node, std::string_view problem) const {
    return FormulaError(source_, node.position, problem);
  }

  const Located& source_;
  const Levels& levels_;
};

Values Compute(const Computation& computation, const ColumnValues& columns, int rows) {
  if (!computation.column.empty()) return columns.at(computation.column);
  if (computation.operands.empty()) return Values(rows, computation.constant);
  Values values = Compute(computation.operands[0], columns, rows);
  for (size_t i = 0; i < computation.operators.size(); ++i) {
    computation.operators[i](values, Compute(computation.operands[i + 1], columns, rows));
  }
  if (computation.function != nullptr) {
    for (double& value : values) value = computation.function(value);
  }
  return values;
}

absl::Status Define(const Compiler& compiler, const FormulaNode& node, Variable& variable) {
  ASSIGN_OR_RETURN(variable.computation, compiler.Compile(node));
  if (IsCondition(node)) {
    variable.type = Variable::Type::kCondition;
    variable.labels = {"FALSE", "TRUE"};
  }
  return absl::OkStatus();
}

bool ReadsAColumn(const FormulaNode& node) {
  return node.kind == Kind::kName || std::ranges::any_of(node.operands, ReadsAColumn);
}

absl::Status AddParts(const Compiler& compiler, const FormulaNode& node,
                      std::vector<Variable>& parts) {
  if (IsCondition(node)) return absl::OkStatus();
  const bool meet = std::ranges::count_if(node.operands, ReadsAColumn) > 1;
  for (const FormulaNode& operand : node.operands) {
    const std::string name = meet && ReadsAColumn(operand) ? Spell(Bare(operand)) : "";
    if (!name.empty() && std::ranges::count(parts, name, &Variable::name) == 0)
      RETURN_IF_ERROR(Define(compiler, Bare(operand), parts.emplace_back(Variable{name})));
    RETURN_IF_ERROR(AddParts(compiler, operand, parts));
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<double> Variable::Evaluate(const ColumnValues& values, int rows) const {
  return Compute(computation, values, rows);
}

absl::StatusOr<Variable> CompileVariable(const Located& source, const FormulaNode& node,
                                         const Levels& levels) {
  Variable variable{.name = Spell(node)};
  CollectNames(node, variable.columns);
  std::ranges::sort(variable.columns);
  variable.columns.erase(std::unique(variable.columns.begin(), variable.columns.end()),
                         variable.columns.end());
  if (IsFactorCall(node) || (node.kind == Kind::kName && levels.contains(node.text))) {
    const std::string& column = variable.columns[0];
    if (!levels.contains(column)) {
      return FormulaError(source, node.position,
                          fmt::format("all sites must agree on the levels of {}. Declare them "
                                      "under `levels` in the study",
                                      Quoted(column)));
    }
    variable.type = Variable::Type::kCategory;
    variable.labels = levels.at(column);
    variable.computation.column = column;
    return variable;
  }
  const Compiler compiler(source, levels);
  RETURN_IF_ERROR(Define(compiler, node, variable));
  RETURN_IF_ERROR(AddParts(compiler, node, variable.parts));
  return variable;
}

bool IsFactorCall(const FormulaNode& node) {
  return node.kind == Kind::kCall && (node.text == "factor" || node.text == "as.factor") &&
         node.operands.size() == 1 && node.operands[0].kind == Kind::kName;
}

}  // namespace cofit
