#include "agent/formula/compiler.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "absl/strings/numbers.h"
#include "agent/table/text/readings.h"
#include "common/error.h"

namespace cofit {
namespace {

using Kind = FormulaNode::Kind;

std::optional<double> NumberWritten(std::string text) {
  if (text == "NA") return kMissing;
  if (text == "Inf") return INFINITY;
  if (text.ends_with('L')) text.pop_back();
  double value = 0;
  return absl::SimpleAtod(text, &value) && std::isfinite(value) ? std::optional(value)
                                                                : std::nullopt;
}

const FormulaNode& Unbracketed(const FormulaNode& node) {
  return node.kind == Kind::kGroup ? Unbracketed(node.operands[0]) : node;
}

absl::StatusOr<Variable> Named(absl::StatusOr<Variable> variable, const FormulaNode& node) {
  if (variable.ok()) variable->name = Spell(node);
  return variable;
}

}  // namespace

Compiler::Compiled Compiler::Any(const Node& node) const {
  const auto levels = scope_.levels.find(node.text);
  switch (node.kind) {
    case Kind::kName:
      if (levels == scope_.levels.end()) return Read(node.text, Input::Reading::kDeclared);
      return AsCategory(Read(node.text, Input::Reading::kDeclared), levels->second);
    case Kind::kDerived:
      if (levels == scope_.levels.end()) return Any(node.operands[0]);
      return WithLevels(node.operands[0], levels->second);
    case Kind::kNumber:
      if (const auto value = NumberWritten(node.text)) {
        return Variable{.computation = {.constant = *value}, .may_be_missing = IsMissing(*value)};
      }
      return Error(node, "this is not a number. Write 2 * x, or put a name in backticks");
    case Kind::kTruth:
      return AsCondition({.computation = {.constant = node.text == "TRUE" ? 1.0 : 0.0}});
    case Kind::kLabel:
      return AsCategory({}, {node.text});
    case Kind::kDot:
      return Error(node, ". cannot stand inside a function. Name the column");
    case Kind::kGroup:
      return Any(node.operands[0]);
    case Kind::kCall:
      return Call(node);
    case Kind::kChain:
      return Chain(node);
    case Kind::kUnary:
      break;
  }
  ASSIGN_OR_RETURN(Variable operand, Number(node.operands[0]));
  if (node.text == "-") return Map(std::move(operand), [](double x) { return -x; });
  if (node.text == "!")
    return AsCondition(Map(std::move(operand), [](double x) { return x == 0; }));
  operand.type = Variable::Type::kNumber;
  operand.labels.clear();
  return operand;
}

Compiler::Compiled Compiler::Number(const Node& node) const {
  ASSIGN_OR_RETURN(Variable variable, Any(node));
  if (variable.type != Variable::Type::kCategory) return variable;
  if (Bare(node).kind == Kind::kLabel) {
    return Error(
        node,
        "a label can only be compared, by ==, != or %in%, with a column whose `levels` the "
        "study declares. Put a column's name in backticks");
  }
  // A study may have factor(dose) in its formula, and dose > 0 as its subset.
  const Node* column = ColumnOf(node);
  if (column != nullptr && std::ranges::all_of(variable.labels, IsNumberLabel))
    return Map(Read(column->text, Input::Reading::kNumber), nullptr);
  return Error(node, fmt::format("{} is categorical, so it is no number. Use it alone, or compare "
                                 "it with a label: I({} == {})",
                                 Quoted(column != nullptr ? column->text : Spell(node)),
                                 Spell(node), Quoted(variable.labels.back())));
}

Compiler::Compiled Compiler::Key(const Node& node) const {
  if (const Node* column = ColumnOf(node))
    return Map(Read(column->text, Input::Reading::kKey), nullptr);
  // Levels would only rename the values, and rows outside a subset may have others.
  if (node.kind == Kind::kGroup || node.kind == Kind::kDerived ||
      ((node.Calls("factor") || node.Calls("as.factor")) && node.operands.size() == 1))
    return Key(node.operands[0]);
  ASSIGN_OR_RETURN(Variable variable, Any(node));
  return AsKey(std::move(variable));
}

Variable Compiler::AsKey(Variable variable) {
  if (variable.type != Variable::Type::kCategory) return variable;
  std::vector<double> keys;
  for (const std::string& label : variable.labels) keys.push_back(KeyOf(label));
  return Map(std::move(variable),
             [keys](double place) { return keys[static_cast<size_t>(place)]; });
}

const FormulaNode* Compiler::ColumnOf(const Node& node) const {
  if (node.kind == Kind::kGroup ||
      (node.kind == Kind::kDerived && !scope_.levels.contains(node.text)))
    return ColumnOf(node.operands[0]);
  return node.kind == Kind::kName ? &node : nullptr;
}

Variable Compiler::Join(std::vector<Variable> operands, const CallArguments& nodes,
                        bool piecewise) {
  Variable joined{.piecewise = piecewise};
  const auto reads = [](const Variable& operand) { return !operand.columns.empty(); };
  const bool meet = piecewise || std::ranges::count_if(operands, reads) > 1;
  std::set<std::string> columns, inputs, parts;
  const auto add_part = [&](Variable part) {
    if (parts.insert(part.name).second) joined.parts.push_back(std::move(part));
  };
  for (size_t k = 0; k < operands.size(); ++k) {
    Variable& operand = operands[k];
    std::vector<Variable> inner = std::exchange(operand.parts, {});
    if (meet && reads(operand) && k < nodes.size()) {
      operand.name = Spell(Unbracketed(*nodes[k]));
      add_part(operand);
    }
    for (Variable& part : inner) add_part(std::move(part));
    columns.insert(operand.columns.begin(), operand.columns.end());
    for (const Input& input : operand.inputs) {
      if (inputs.insert(input.Id()).second) joined.inputs.push_back(input);
    }
    joined.piecewise |= operand.piecewise;
    joined.may_be_missing |= operand.may_be_missing;
    joined.sees_missing |= operand.sees_missing;
    joined.computation.operands.push_back(std::move(operand.computation));
  }
  joined.columns.assign(columns.begin(), columns.end());
  return joined;
}

Variable Compiler::Map(Variable operand, std::function<double(double)> function) {
  std::vector<Variable> operands;
  operands.push_back(std::move(operand));
  Variable mapped = Join(std::move(operands), {});
  mapped.computation.function = std::move(function);
  return mapped;
}

Variable Compiler::AsCondition(Variable variable) {
  variable = AsCategory(std::move(variable), {"FALSE", "TRUE"});
  variable.type = Variable::Type::kCondition;
  return variable;
}

Variable Compiler::AsCategory(Variable variable, std::vector<std::string> labels) {
  variable.type = Variable::Type::kCategory;
  variable.labels = std::move(labels);
  variable.parts.clear();
  return variable;
}

Variable Compiler::Read(const std::string& column, Input::Reading reading,
                        std::vector<std::string> sought) {
  const Input input{column, reading, std::move(sought)};
  return {.columns = {column}, .inputs = {input}, .computation = {.column = input.Id()}};
}

absl::StatusOr<Variable> CompileVariable(const Located& source, const FormulaNode& node,
                                         const Scope& scope, Use use) {
  const Compiler compiler(source, scope, use);
  const FormulaNode* basis = Compiler::BasisCall(node);
  if (use != Use::kResponse || basis == nullptr || !basis->Calls("scale"))
    return Named(compiler.Any(node), node);
  ASSIGN_OR_RETURN(const std::vector<Variable> columns, compiler.Basis(*basis));
  return Named(columns[0], node);
}

absl::StatusOr<std::vector<Variable>> CompileColumns(const Located& source, const FormulaNode& node,
                                                     const Scope& scope) {
  const Compiler compiler(source, scope, Use::kTerm);
  std::vector<Variable> columns;
  if (const FormulaNode* basis = Compiler::BasisCall(node)) {
    ASSIGN_OR_RETURN(columns, compiler.Basis(*basis));
  } else {
    ASSIGN_OR_RETURN(columns.emplace_back(), compiler.Any(node));
  }
  const std::string name = Spell(node);
  for (size_t k = 0; k < columns.size(); ++k)
    columns[k].name = columns.size() == 1 ? name : fmt::format("{}[{}]", name, k + 1);
  if (columns[0].labels.size() != 1) return columns;
  return FormulaError(
      source, node,
      "this has only one level, so it has no effect to estimate. Take it out of the formula");
}

absl::StatusOr<Variable> CompileKey(const Located& source, const FormulaNode& node,
                                    const Scope& scope) {
  return Named(Compiler(source, scope, Use::kChoice).Key(node), node);
}

}  // namespace cofit
