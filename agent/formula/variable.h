// A variable of a formula, such as age, log(income + 1) or I(health == "poor"), ready to be
// computed for a block of rows.
#ifndef COFIT_AGENT_FORMULA_VARIABLE_H_
#define COFIT_AGENT_FORMULA_VARIABLE_H_

#include <bit>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/derive.h"
#include "agent/formula/syntax.h"
#include "common/study.h"

namespace cofit {

// The column that has the member's name, unless the table has one of this name.
inline constexpr char kSiteColumn[] = "site";

// R's NA: a NaN with a mark that arithmetic passes on. It drops a row, where an undefined value,
// such as log(-1), is an error.
inline constexpr double kMissing = std::bit_cast<double>(uint64_t{0x7FF8000000000001});
inline bool IsMissing(double value) {
  return std::bit_cast<uint64_t>(value) << 1 == std::bit_cast<uint64_t>(kMissing) << 1;
}

// A column of the table, and how its cells are read.
struct Input {
  enum class Reading {
    kDeclared,  // As a label's place if the column has levels, and else as a number.
    kNumber,    // As a number, though it has levels.
    kKey,       // As KeyOf() gives it, so that any two cells can be compared.
    kDate,
  };

  // Where ColumnValues has it; the column's name for kDeclared.
  std::string Id() const;

  std::string column;
  Reading reading = Reading::kDeclared;
  std::vector<std::string> sought = {};  // As in ColumnSpec.
};

// Each input's values in a block of rows.
using ColumnValues = std::map<std::string, std::vector<double>>;

struct Computation {
  using Values = std::vector<double>;
  // Applies an operator to two blocks of values, and leaves the result in the first.
  using Operator = void (*)(Values&, const Values&);

  Values Evaluate(const ColumnValues& columns, int rows) const;

  std::string column;  // A leaf is the input with this id, or else the constant.
  double constant = 0;
  std::vector<Computation> operands;
  std::vector<Operator> operators;         // One between each two operands, unless `chooses`.
  bool chooses = false;                    // The first of three operands picks one of the others.
  std::function<double(double)> function;  // Applied last, to all but NaN unless `sees_nan`.
  bool sees_nan = false;
};

// A call of poly() or scale(), whose constants come from the pooled rows.
struct PooledCall {
  std::string name;
  int degree = 1;
  bool is_scale = false;
  std::optional<double> centre, scale;  // Those of scale() that the call states.
};

struct Variable {
  enum class Type { kNumber, kCondition, kCategory };

  // Where a function is not defined the value is not finite. Conditions pass NaN on, as R does NA.
  std::vector<double> Evaluate(const ColumnValues& values, int rows) const {
    return computation.Evaluate(values, rows);
  }

  std::string name;
  Type type = Type::kNumber;
  std::vector<std::string> labels;   // Of a category; FALSE and TRUE for a condition.
  std::vector<std::string> columns;  // Those of the table that it reads, sorted and each once.
  std::vector<Input> inputs;         // How it reads them.
  Computation computation;
  // The operands, at any depth, that meet another one that reads a column: in I(log(a) * (b > 1)),
  // log(a) and b > 1. A condition or a category is not taken apart, and a part has no parts.
  std::vector<Variable> parts;
  bool piecewise = false;  // It has a step or a bend, as pmin(a, 3) does, so it can choose rows.
  bool may_be_missing = false;  // Though its columns are not, as cut() is outside its breaks.
  bool sees_missing = false;    // It may have a value though a column has none, as is.na() does.
  bool is_date = false;
  // Set in the first column of a call whose constants are not yet known. Until they are, each of
  // the call's columns is just its argument.
  std::optional<PooledCall> pooled;
};

// What the names in a formula stand for.
struct Scope {
  Levels levels;
  DerivedColumns derived = {};
  std::map<std::string, std::vector<double>> bases = {};  // As in ModelSettings.
  bool levels_from_members = false;  // Those of `site` are not the study's, but the members' names.
};

enum class Use {
  kTerm,      // A label must be one of its column's levels.
  kResponse,  // The same, and ordered() is a category.
  kChoice,    // To choose or group rows. Cells are compared as they are, with no need for levels.
};

// `node` is part of the formula `source`, and its derived columns have been substituted.
absl::StatusOr<Variable> CompileVariable(const Located& source, const FormulaNode& node,
                                         const Scope& scope, Use use = Use::kTerm);

// The same for a predictor, which has several columns if it is a spline or a polynomial.
absl::StatusOr<std::vector<Variable>> CompileColumns(const Located& source, const FormulaNode& node,
                                                     const Scope& scope);

// A variable whose values are equal just where those of `node` are, be they numbers or text.
absl::StatusOr<Variable> CompileKey(const Located& source, const FormulaNode& node,
                                    const Scope& scope);

// Adds the columns under `node` that would be read by their levels, each with whether it needs them
// even if it holds numbers. `categorical` tells that of `node` itself.
void CollectLevelled(const FormulaNode& node, bool categorical, const Scope& scope,
                     std::map<std::string, bool>& columns);

// Into R's order in an English locale.
void SortLabels(std::vector<std::string>& labels);

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_VARIABLE_H_
