// Turns a formula's nodes into variables. Private to this folder: use variable.h.
#ifndef COFIT_AGENT_FORMULA_COMPILER_H_
#define COFIT_AGENT_FORMULA_COMPILER_H_

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "agent/formula/arguments.h"
#include "agent/formula/variable.h"

namespace cofit {

// The variables that it gives have no name yet.
class Compiler {
 public:
  using Node = FormulaNode;
  using Compiled = absl::StatusOr<Variable>;
  using Columns = absl::StatusOr<std::vector<Variable>>;

  Compiler(const Located& source, const Scope& scope, Use use)
      : source_(source), scope_(scope), use_(use) {}

  Compiled Any(const Node& node) const;
  Compiled Number(const Node& node) const;  // Or a condition, which is worth 0 or 1.
  Compiled Key(const Node& node) const;
  // The call of a spline, poly() or scale() that `node` is; or null.
  static const Node* BasisCall(const Node& node);
  Columns Basis(const Node& call) const;

 private:
  // One variable that has the operands' inputs and parts, and their computations as its operands.
  // Those that meet, or all if it is `piecewise`, become parts too.
  static Variable Join(std::vector<Variable> operands, const CallArguments& nodes,
                       bool piecewise = false);
  static Variable Map(Variable operand, std::function<double(double)> function);
  static Variable AsCondition(Variable variable);
  static Variable AsCategory(Variable variable, std::vector<std::string> labels);
  static Variable AsKey(Variable variable);
  static Variable Read(const std::string& column, Input::Reading reading,
                       std::vector<std::string> sought = {});
  // The table's column that `node` is, or null.
  const Node* ColumnOf(const Node& node) const;
  absl::Status Error(const Node& node, std::string_view problem) const {
    return FormulaError(source_, node, problem);
  }

  // operators.cc
  Compiled Chain(const Node& node) const;
  Compiled Extreme(const Node& call) const;
  Compiled Log(const Node& call) const;

  // functions.cc
  Compiled Call(const Node& call) const;
  Compiled Identity(const Node& call) const;
  Compiled AsNumeric(const Node& call) const;
  Compiled Round(const Node& call) const;
  Compiled IsNa(const Node& call) const;
  Compiled AsDate(const Node& call) const;
  Compiled IfElse(const Node& call) const;

  // categories.cc
  Compiled Category(const Node& node) const;
  Compiled WithLevels(const Node& node, const std::vector<std::string>& levels) const;
  Compiled Factor(const Node& call) const;
  Compiled Relevel(const Node& call) const;
  Compiled Cut(const Node& call) const;
  // The place of a category's level, from 1.
  Compiled LevelNumber(Variable category, const Node& node) const;
  Compiled Strata(const Node& call) const;
  // Whether `x`, which `node` gave, is one of `labels`.
  Compiled Among(const Node& node, Variable x, const Node& labels) const;
  static Variable Relabel(Variable category, const std::vector<std::string>& renamed,
                          std::vector<std::string> labels);

  // constants.cc
  absl::StatusOr<std::vector<double>> Numbers(const Node& node) const;
  absl::StatusOr<std::vector<double>> Sequence(const Node& node) const;
  absl::StatusOr<std::vector<std::string>> Labels(const Node& node) const;
  absl::StatusOr<double> Constant(const Node& node) const;
  absl::StatusOr<int> Whole(const Node* node, int otherwise, int least, int most) const;
  absl::StatusOr<bool> Flag(const Node* node, bool otherwise) const;

  // basis_calls.cc
  Columns Spline(const Node& call) const;
  Columns Poly(const Node& call) const;
  Columns Scale(const Node& call) const;
  Columns Pooled(const Node& call, const Node& argument, PooledCall pooled) const;

  const Located& source_;
  const Scope& scope_;
  Use use_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_FORMULA_COMPILER_H_
