// The table of a formula's functions, and those that give numbers or conditions.
#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/formula/compiler.h"
#include "agent/table/source/dates.h"
#include "agent/table/text/readings.h"
#include "common/error.h"

namespace cofit {
namespace {

struct FunctionEntry {
  std::string_view name;
  double (*apply)(double);
  bool piecewise = false;
};

constexpr FunctionEntry kFunctions[] = {
    {"log2", [](double x) { return std::log2(x); }},
    {"log10", [](double x) { return std::log10(x); }},
    {"log1p", [](double x) { return std::log1p(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"expm1", [](double x) { return std::expm1(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
    {"abs", [](double x) { return std::abs(x); }},
    {"floor", [](double x) { return std::floor(x); }, true},
    {"ceiling", [](double x) { return std::ceil(x); }, true},
    {"trunc", [](double x) { return std::trunc(x); }, true},
    {"sign", [](double x) { return x == 0 ? 0 : std::copysign(1.0, x); }, true}};

// Names, each between spaces, and what to write in their place.
constexpr std::pair<std::string_view, std::string_view> kRemedies[] = {
    {" poly scale ns bs ",
     "It must be a term by itself or in an interaction, with no function around it"},
    {" Surv cbind ", "It must be the whole response, to the left of ~"},
    {" offset ", "Add it to the other terms: y ~ x + offset(log(t))"},
    {" c seq ", "A list belongs after %in%, or in an argument such as `breaks` or `knots`"},
    {" ln ", "Write log"},
    {" cluster ", "Set `cluster` under [model] to the column's name"},
    {" C contr.sum contr.poly contr.treatment contr.helmert ",
     "Categories have treatment contrasts. Write the column alone, or choose its reference with "
     "relevel()"},
    {" s te ti lo rcs pspline nsk ",
     "Write a spline with stated knots: ns(x, knots = c(40, 60), Boundary.knots = c(20, 90))"},
    {" mean median sd var min max range sum quantile rank IQR ave ",
     "Each site would compute another value from its own rows. Write the number itself, or use "
     "scale(), pmin() or pmax()"},
    {" lag lead diff cumsum ",
     "It depends on the order of the rows. Add its values to each table as a column"},
    {" interaction ", "Write a:b or a*b"},
    {" frailty ridge tt Error ",
     "Random effects, penalised terms and time transforms are not supported"}};

// Others that R has, for which a guess at a slip of the keyboard would mislead.
constexpr std::string_view kOtherFunctionsOfR =
    " sin cos tan asin acos atan sinh cosh tanh gamma lgamma factorial choose qlogis plogis qnorm "
    "pnorm logit signif paste paste0 substr nchar tolower toupper grepl as.character as.logical "
    "as.POSIXct difftime format weekdays months droplevels reorder addNA findInterval unclass xor "
    "polym rowSums rowMeans rep is.finite is.nan match switch ";

// To the nearer of the two numbers with so many decimals that lie around x, or the even one.
double RoundToDigits(double x, int digits) {
  const double unit = std::pow(10.0, std::abs(digits));
  const double scaled = digits < 0 ? x / unit : x * unit;
  if (!(std::abs(scaled) < 1e15)) return x;
  const auto back = [&](double whole) { return digits < 0 ? whole * unit : whole / unit; };
  const double low = back(std::floor(scaled)), high = back(std::ceil(scaled));
  if (x - low == high - x) return std::fmod(std::floor(scaled), 2) == 0 ? low : high;
  return x - low < high - x ? low : high;
}

}  // namespace

Compiler::Compiled Compiler::Call(const Node& call) const {
  using Method = Compiled (Compiler::*)(const Node&) const;
  static constexpr std::pair<std::string_view, Method> kMethods[] = {
      {"I", &Compiler::Identity},
      {"log", &Compiler::Log},
      {"round", &Compiler::Round},
      {"pmin", &Compiler::Extreme},
      {"pmax", &Compiler::Extreme},
      {"ifelse", &Compiler::IfElse},
      {"is.na", &Compiler::IsNa},
      {"as.numeric", &Compiler::AsNumeric},
      {"as.double", &Compiler::AsNumeric},
      {"as.integer", &Compiler::AsNumeric},
      {"as.Date", &Compiler::AsDate},
      {"factor", &Compiler::Factor},
      {"as.factor", &Compiler::Factor},
      {"ordered", &Compiler::Factor},
      {"as.ordered", &Compiler::Factor},
      {"relevel", &Compiler::Relevel},
      {"cut", &Compiler::Cut},
      {"strata", &Compiler::Strata}};
  std::vector<std::string> known = {"offset", "poly", "scale", "ns", "bs"};
  for (const auto& [name, method] : kMethods) {
    if (name == call.text) return (this->*method)(call);
    known.emplace_back(name);
  }
  for (const FunctionEntry& function : kFunctions) {
    known.emplace_back(function.name);
    if (function.name != call.text) continue;
    ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x"}));
    ASSIGN_OR_RETURN(Variable x, Number(*arguments[0]));
    x.piecewise |= function.piecewise;
    return Map(std::move(x), function.apply);
  }

  const std::string word = " " + call.text + " ";
  for (const auto& [names, remedy] : kRemedies) {
    if (names.find(word) != std::string_view::npos)
      return Error(call, fmt::format("{}() cannot be used here. {}", call.text, remedy));
  }
  if (kOtherFunctionsOfR.find(word) != std::string_view::npos) {
    return Error(call, fmt::format("{}() is a function of R that cofit does not have. Add its "
                                   "values to each table as a column",
                                   call.text));
  }
  return Error(call,
               fmt::format("there is no function {}.{} The functions are {}. Add the term "
                           "to the table as a column, or put a column's name in backticks",
                           Quoted(call.text), DidYouMean(call.text, known), ListOf(known, 40)));
}

Compiler::Compiled Compiler::Identity(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x"}));
  ASSIGN_OR_RETURN(Variable x, Any(*arguments[0]));
  if (x.computation.column.empty() || x.type == Variable::Type::kCategory) return x;
  return Map(std::move(x), nullptr);
}

Compiler::Compiled Compiler::AsNumeric(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x"}));
  ASSIGN_OR_RETURN(Variable x, Any(*arguments[0]));
  if (x.type == Variable::Type::kCategory) {
    // A result could not tell this from a column of numbers that is called `site`.
    if (scope_.levels_from_members && std::ranges::count(x.columns, kSiteColumn) > 0)
      return Error(call, "the sites have no order. Declare one as `levels.site` in the study");
    return LevelNumber(std::move(x), *arguments[0]);
  }
  if (call.text != "as.integer") return Map(std::move(x), nullptr);
  x.piecewise = true;
  return Map(std::move(x), [](double value) { return std::trunc(value); });
}

Compiler::Compiled Compiler::Round(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x", "digits"}));
  ASSIGN_OR_RETURN(Variable x, Number(*arguments[0]));
  ASSIGN_OR_RETURN(const int digits, Whole(arguments[1], 0, -15, 15));
  x.piecewise = true;
  return Map(std::move(x), [digits](double value) { return RoundToDigits(value, digits); });
}

Compiler::Compiled Compiler::IsNa(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x"}));
  ASSIGN_OR_RETURN(Variable x, Key(*arguments[0]));
  x = AsCondition(Map(std::move(x), [](double value) { return std::isnan(value); }));
  x.computation.sees_nan = x.sees_missing = x.may_be_missing = true;
  return x;
}

Compiler::Compiled Compiler::AsDate(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x", "format"}));
  const Node& x = Bare(*arguments[0]);
  const auto day = x.kind == Node::Kind::kLabel ? ParseDate(x.text) : std::nullopt;
  const bool iso = arguments[1] == nullptr || arguments[1]->text == "%Y-%m-%d";
  if (!iso || (x.kind != Node::Kind::kName && !day))
    return Error(
        call,
        "as.Date() takes a column or a label with dates in the form \"2024-01-31\". Write them so");
  Variable date = day ? Variable{.computation = {.constant = *day}}
                      : Map(Read(x.text, Input::Reading::kDate), nullptr);
  date.is_date = true;
  return date;
}

Compiler::Compiled Compiler::IfElse(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments,
                   MatchArguments(source_, call, {"test", "yes", "no"}, 3));
  std::vector<Variable> operands(3);
  ASSIGN_OR_RETURN(operands[0], Number(*arguments[0]));
  std::vector<std::string> labels;
  int categories = 0, conditions = 0, blanks = 0;
  for (int k = 1; k <= 2; ++k) {
    ASSIGN_OR_RETURN(operands[k], Any(*arguments[k]));
    if (ColumnOf(*arguments[k]) != nullptr &&
        std::ranges::all_of(operands[k].labels, IsNumberLabel)) {
      ASSIGN_OR_RETURN(operands[k], Number(*arguments[k]));
    }
    categories += operands[k].type == Variable::Type::kCategory;
    conditions += operands[k].type == Variable::Type::kCondition;
    blanks += IsMissing(operands[k].computation.constant);
    for (const std::string& label : operands[k].labels) {
      if (std::ranges::count(labels, label) == 0) labels.push_back(label);
    }
  }
  if (categories > 0 && categories + blanks < 2)
    return Error(call,
                 "ifelse() gives a label on one side and a number on the other. Make them alike");
  SortLabels(labels);
  for (int k = 1; k <= 2; ++k) {
    if (operands[k].type == Variable::Type::kCategory)
      operands[k] = Relabel(operands[k], operands[k].labels, labels);
  }
  Variable chosen = Join(std::move(operands), arguments, /*piecewise=*/true);
  chosen.computation.chooses = chosen.sees_missing = chosen.may_be_missing = true;
  if (categories > 0) return AsCategory(std::move(chosen), std::move(labels));
  return conditions > 0 && conditions + blanks == 2 ? AsCondition(std::move(chosen)) : chosen;
}

}  // namespace cofit
