// A variable of a formula, such as age, log(income + 1) or I(health == "poor"), ready to be
// computed for a block of rows.
#ifndef COFIT_AGENT_FORMULA_VARIABLE_H_
#define COFIT_AGENT_FORMULA_VARIABLE_H_

#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/syntax.h"
#include "common/study.h"

namespace cofit {

// Each column's values in a block of rows, by name. A label's value is its place among the levels.
using ColumnValues = std::map<std::string, std::vector<double>>;

struct Computation {
  // Applies an operator to two blocks of values, and leaves the result in the first.
  using Operator = void (*)(std::vector<double>&, const std::vector<double>&);

  std::string column;  // A leaf is this column, or else the constant.
  double constant = 0;
  std::vector<Computation> operands;
  std::vector<Operator> operators;       // One between each two operands.
  double (*function)(double) = nullptr;  // Applied last.
};

struct Variable {
  enum class Type { kNumber, kCondition, kCategory };

  std::string name;
  Type type = Type::kNumber;
  std::vector<std::string> labels;   // Of a category; FALSE and TRUE for a condition.
  std::vector<std::string> columns;  // Those that it reads, each once.
  Computation computation;
  // The operands, at any depth, that meet another one that reads a column: in I(log(a) * (b > 1)),
  // log(a) and b > 1. A condition is not taken apart, and a part has no parts of its own.
  std::vector<Variable> parts;

  // Where a function is not defined the value is not finite. Conditions pass NaN on, as R does NA.
  std::vector<double> Evaluate(const ColumnValues& values, int rows) const;
};

// `node` is part of the formula `source`.
absl::StatusOr<Variable> CompileVariable(const Located& source, const FormulaNode& node,
                                         const Levels& levels);

// Whether `node` is factor(column).
bool IsFactorCall(const FormulaNode& node);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_VARIABLE_H_
