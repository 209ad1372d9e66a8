// The calls that must stand alone in a term: ns(), bs(), poly() and scale().
#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/formula/bases.h"
#include "agent/formula/compiler.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kMostKnots = 200;

}  // namespace

const FormulaNode* Compiler::BasisCall(const Node& node) {
  const Node& bare = Bare(node);
  if (bare.Calls("ns") || bare.Calls("bs") || bare.Calls("poly") || bare.Calls("scale"))
    return &bare;
  if (bare.operands.size() != 1 || !(bare.Calls("I") || bare.Calls("as.numeric"))) return nullptr;
  const Node* inner = BasisCall(bare.operands[0]);
  return inner != nullptr && (bare.Calls("I") || inner->Calls("scale")) ? inner : nullptr;
}

Compiler::Columns Compiler::Basis(const Node& call) const {
  if (call.Calls("poly")) return Poly(call);
  return call.Calls("scale") ? Scale(call) : Spline(call);
}

Compiler::Columns Compiler::Spline(const Node& call) const {
  const bool natural = call.Calls("ns");
  ASSIGN_OR_RETURN(
      CallArguments arguments,
      natural ? MatchArguments(source_, call, {"x", "df", "knots", "intercept", "Boundary.knots"})
              : MatchArguments(source_, call,
                               {"x", "df", "knots", "degree", "intercept", "Boundary.knots"}));
  if (natural) arguments.insert(arguments.begin() + 3, nullptr);
  const Node *df = arguments[1], *knots = arguments[2], *boundary = arguments[5];
  if (boundary == nullptr || (df != nullptr && knots == nullptr)) {
    return Error(
        call,
        fmt::format("{0}() needs its `knots` and `Boundary.knots` stated. R takes them from "
                    "quantiles and extremes, which are "
                    "single rows' values and so are never pooled. Choose round numbers from what "
                    "you know of the subject: {1} knots that split the rows about evenly, and "
                    "two boundary knots near the ends of the range, as in {0}(age, knots = c(50, "
                    "60, 70), Boundary.knots = c(20, 90))",
                    call.text, natural ? "df - 1" : "df - degree"));
  }
  ASSIGN_OR_RETURN(const int degree, Whole(arguments[3], 3, 1, SplineCurve::kMostDegree));
  ASSIGN_OR_RETURN(const bool intercept, Flag(arguments[4], false));
  ASSIGN_OR_RETURN(std::vector<double> ends, Numbers(*boundary));
  std::ranges::sort(ends);
  if (ends.size() != 2 || !std::isnormal(ends[1] - ends[0]))
    return Error(*boundary,
                 "`Boundary.knots` takes two different finite numbers. Write c(low, high)");
  std::vector<double> inner;
  if (knots != nullptr) {
    ASSIGN_OR_RETURN(inner, Numbers(*knots));
    std::ranges::sort(inner);
    if (inner.front() <= ends[0] || inner.back() >= ends[1] || inner.size() > kMostKnots) {
      return Error(
          *knots,
          fmt::format(
              "there may be {} knots, all strictly between the `Boundary.knots`. Remove the others",
              kMostKnots));
    }
  }
  ASSIGN_OR_RETURN(Variable x, Number(*arguments[0]));
  x.piecewise = true;
  std::vector<Variable> columns;
  for (const SplineCurve& curve :
       SplineCurve::Basis(inner, ends[0], ends[1], degree, natural, intercept))
    columns.push_back(Map(x, curve));
  return columns;
}

Compiler::Columns Compiler::Poly(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments,
                   MatchArguments(source_, call, {"x", "degree", "raw"}));
  ASSIGN_OR_RETURN(const int degree, Whole(arguments[1], 1, 1, Recurrence::kMostDegree));
  ASSIGN_OR_RETURN(const bool raw, Flag(arguments[2], false));
  if (arguments[2] != nullptr && arguments[2]->argument.empty())
    return Error(call, "name the argument: poly(x, 2, raw = TRUE)");
  if (!raw) return Pooled(call, *arguments[0], {.degree = degree});
  ASSIGN_OR_RETURN(const Variable x, Number(*arguments[0]));
  std::vector<Variable> columns;
  for (int k = 1; k <= degree; ++k)
    columns.push_back(Map(x, [k](double value) { return std::pow(value, k); }));
  return columns;
}

Compiler::Columns Compiler::Scale(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments,
                   MatchArguments(source_, call, {"x", "center", "scale"}));
  PooledCall pooled{.is_scale = true};
  for (int k = 1; k <= 2; ++k) {
    std::optional<double>& stated = k == 1 ? pooled.centre : pooled.scale;
    if (arguments[k] == nullptr) continue;
    if (arguments[k]->kind != Node::Kind::kTruth) {
      ASSIGN_OR_RETURN(stated, Constant(*arguments[k]));
    } else if (arguments[k]->text == "FALSE") {
      stated = k == 1 ? 0 : 1;
    }
  }
  if (!std::isfinite(pooled.centre.value_or(0)) || !std::isnormal(pooled.scale.value_or(1)))
    return Error(call,
                 "the centre and the scale must be finite, and the scale not zero. Change them");
  return Pooled(call, *arguments[0], std::move(pooled));
}

Compiler::Columns Compiler::Pooled(const Node& call, const Node& argument,
                                   PooledCall pooled) const {
  ASSIGN_OR_RETURN(const Variable x, Number(argument));
  pooled.name = Spell(call);
  std::vector<double> constants;
  if (pooled.centre && pooled.scale) {
    constants = {*pooled.centre, *pooled.scale};
  } else if (const auto known = scope_.bases.find(pooled.name); known != scope_.bases.end()) {
    constants = known->second;
    if (constants.size() != (pooled.is_scale ? 2 : 1 + 2 * pooled.degree))
      return Error(call, "the result's `bases` do not fit this call. Fit the model again");
  }
  std::vector<Variable> columns(pooled.degree, Map(x, nullptr));
  for (int k = 0; k < pooled.degree && !constants.empty(); ++k)
    columns[k].computation.function = [=](double value) {
      return PooledColumn(constants, k, value);
    };
  if (constants.empty()) columns[0].pooled = std::move(pooled);
  return columns;
}

}  // namespace cofit
