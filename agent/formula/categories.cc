// The functions that give categories, and comparisons with labels.
#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "agent/formula/compiler.h"
#include "agent/formula/terms.h"
#include "agent/table/source/dates.h"
#include "agent/table/text/readings.h"
#include "common/error.h"

namespace cofit {
namespace {

using Strings = std::vector<std::string>;

constexpr size_t kMostNumberedLevels = 64;

bool HasLabel(const FormulaNode& node) {
  return node.kind == FormulaNode::Kind::kLabel || std::ranges::any_of(node.operands, HasLabel);
}

Strings EachOnce(Strings labels) {
  std::set<std::string> seen;
  std::erase_if(labels, [&](const std::string& label) { return !seen.insert(label).second; });
  return labels;
}

// The place of `label`, or of the same number spelt otherwise; -1 if there is none.
int PlaceOfLabel(const Strings& labels, const std::string& label) {
  auto found = std::ranges::find(labels, label);
  if (found == labels.end()) found = std::ranges::find(labels, KeyOf(label), KeyOf);
  return found == labels.end() ? -1 : static_cast<int>(found - labels.begin());
}

std::string NotALevel(const std::string& label, const FormulaNode& node, const Strings& labels) {
  return fmt::format("{} is not a level of {}.{} Use one of {}", Quoted(label),
                     Quoted(node.kind == FormulaNode::Kind::kName ? node.text : Spell(node)),
                     DidYouMean(label, labels), ListOf(labels));
}

// As R writes them: with the fewest digits, from `digits` on, that tell the breaks apart.
Strings IntervalLabels(const std::vector<double>& breaks, bool right, bool closed, int digits) {
  Strings ends;
  const char* infinity = std::isinf(breaks.front()) ? " Inf" : "Inf";
  for (; EachOnce(ends).size() < breaks.size(); ++digits) {
    ends.clear();
    for (const double end : breaks)
      ends.push_back(std::isinf(end) ? (end < 0 ? "-Inf" : infinity)
                                     : fmt::format("{:.{}g}", end + 0.0, digits));
  }
  Strings labels;
  for (size_t k = 1; k < ends.size(); ++k) {
    labels.push_back(fmt::format("{}{},{}{}", !right || (closed && k == 1) ? '[' : '(', ends[k - 1],
                                 ends[k], right || (closed && k + 1 == ends.size()) ? ']' : ')'));
  }
  return labels;
}

bool IsFactorCall(const FormulaNode& node) {
  return node.Calls("factor") || node.Calls("as.factor") || node.Calls("ordered") ||
         node.Calls("as.ordered");
}

absl::StatusOr<CallArguments> FactorArguments(const Located& source, const FormulaNode& call) {
  return MatchArguments(source, call, {"x", "levels", "labels", "ordered"});
}

}  // namespace

// Level k becomes the one of `labels` that is renamed[k].
Variable Compiler::Relabel(Variable category, const Strings& renamed, Strings labels) {
  std::map<std::string, double> by_label;
  for (const std::string& label : labels) by_label.emplace(label, by_label.size());
  std::vector<double> places;
  for (const std::string& label : renamed) places.push_back(by_label.at(label));
  category.piecewise |= labels.size() < renamed.size();
  return AsCategory(
      Map(std::move(category), [places](double k) { return places[static_cast<size_t>(k)]; }),
      std::move(labels));
}

Compiler::Compiled Compiler::Category(const Node& node) const {
  ASSIGN_OR_RETURN(Variable variable, Any(node));
  if (variable.type == Variable::Type::kNumber) {
    const bool named = node.kind == Node::Kind::kName || node.kind == Node::Kind::kDerived;
    return Error(node,
                 fmt::format("all sites must agree on the levels of {}. {}",
                             Quoted(named ? node.text : Spell(node)),
                             named ? "Declare them under `levels` in the study"
                                   : "Give them as `levels`: factor(x, levels = c(1, 2, 3))"));
  }
  variable.piecewise |= variable.type == Variable::Type::kCondition;
  variable.type = Variable::Type::kCategory;
  return variable;
}

// A value that is none of the levels is undefined.
Compiler::Compiled Compiler::WithLevels(const Node& node, const Strings& levels) const {
  std::map<double, double> places;
  for (const std::string& label : levels) {
    if (!places.emplace(KeyOf(label), places.size()).second)
      return Error(node, fmt::format("the levels have {} twice. Remove one", Quoted(label)));
  }
  ASSIGN_OR_RETURN(Variable key, Key(node));
  key.piecewise |= ColumnOf(node) == nullptr;
  const auto place = [places](double value) {
    const auto found = places.find(value);
    return found == places.end() ? NAN : found->second;
  };
  return AsCategory(Map(std::move(key), place), levels);
}

Compiler::Compiled Compiler::Factor(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, FactorArguments(source_, call));
  ASSIGN_OR_RETURN(const bool ordered, Flag(arguments[3], call.text.ends_with("ordered")));
  if (ordered && use_ == Use::kTerm) {
    return Error(call,
                 "R gives an ordered predictor polynomial contrasts, which cofit lacks. Write "
                 "factor() to compare each level with the first");
  }
  Variable factor;
  if (arguments[1] == nullptr) {
    ASSIGN_OR_RETURN(factor, Category(*arguments[0]));
  } else {
    ASSIGN_OR_RETURN(const Strings levels, Labels(*arguments[1]));
    ASSIGN_OR_RETURN(factor, WithLevels(*arguments[0], levels));
    // As in R, a value outside these levels is missing.
    factor.computation.function = [place = factor.computation.function](double value) {
      const double found = place(value);
      return std::isnan(found) ? kMissing : found;
    };
    factor.may_be_missing = true;
  }
  if (arguments[2] == nullptr) return factor;
  ASSIGN_OR_RETURN(const Strings labels, Labels(*arguments[2]));
  if (labels.size() == factor.labels.size())
    return Relabel(std::move(factor), labels, EachOnce(labels));
  return Error(*arguments[2], fmt::format("there are {} labels for {} levels. Give one for each",
                                          labels.size(), factor.labels.size()));
}

Compiler::Compiled Compiler::Relevel(const Node& call) const {
  ASSIGN_OR_RETURN(const CallArguments arguments, MatchArguments(source_, call, {"x", "ref"}, 2));
  ASSIGN_OR_RETURN(const Variable category, Category(*arguments[0]));
  const Node& reference = Bare(*arguments[1]);
  int place = PlaceOfLabel(category.labels, reference.text);
  if (reference.kind != Node::Kind::kLabel) {
    // As in R, a number counts the levels, even if they are numbers themselves.
    ASSIGN_OR_RETURN(place, Whole(&reference, 1, 1, static_cast<int>(category.labels.size())));
    --place;
  }
  if (place < 0) return Error(reference, NotALevel(reference.text, *arguments[0], category.labels));
  Strings labels = category.labels;
  std::rotate(labels.begin(), labels.begin() + place, labels.begin() + place + 1);
  return Relabel(category, category.labels, std::move(labels));
}

Compiler::Compiled Compiler::Cut(const Node& call) const {
  ASSIGN_OR_RETURN(
      const CallArguments arguments,
      MatchArguments(source_, call, {"x", "breaks", "labels", "include.lowest", "right", "dig.lab"},
                     2));
  ASSIGN_OR_RETURN(Variable x, Number(*arguments[0]));
  ASSIGN_OR_RETURN(std::vector<double> breaks, Numbers(*arguments[1]));
  ASSIGN_OR_RETURN(const bool closed, Flag(arguments[3], false));
  // For dates, R has the other default.
  ASSIGN_OR_RETURN(const bool right, Flag(arguments[4], !x.is_date));
  ASSIGN_OR_RETURN(const int digits, Whole(arguments[5], 3, 1, 17));
  std::ranges::sort(breaks);
  if (breaks.size() < 2 || std::ranges::adjacent_find(breaks) != breaks.end()) {
    return Error(*arguments[1],
                 "cut() needs the breaks themselves, each once, since the sites' ranges differ. "
                 "Write cut(age, c(0, 50, 65, Inf))");
  }
  const auto interval = [=](double value) {
    if (closed && value == (right ? breaks.front() : breaks.back()))
      return right ? 0.0 : static_cast<double>(breaks.size() - 2);
    const auto above =
        right ? std::ranges::lower_bound(breaks, value) : std::ranges::upper_bound(breaks, value);
    return above == breaks.begin() || above == breaks.end()
               ? kMissing
               : static_cast<double>(above - breaks.begin() - 1);
  };
  x.piecewise = x.may_be_missing = true;
  Variable cut =
      AsCategory(Map(std::move(x), interval), IntervalLabels(breaks, right, closed, digits));
  if (arguments[2] == nullptr) return cut;
  if (arguments[2]->kind == Node::Kind::kTruth && arguments[2]->text == "FALSE")
    return LevelNumber(std::move(cut), call);
  ASSIGN_OR_RETURN(const Strings labels, Labels(*arguments[2]));
  if (labels.size() == cut.labels.size()) return Relabel(std::move(cut), labels, EachOnce(labels));
  return Error(*arguments[2], fmt::format("there are {} labels for {} intervals. Give one for each",
                                          labels.size(), cut.labels.size()));
}

// It is a weighted sum of the levels' indicators, so those are its parts. Otherwise a rare level
// could hide as a small step between two large ones.
Compiler::Compiled Compiler::LevelNumber(Variable category, const Node& node) const {
  if (category.labels.size() > kMostNumberedLevels) {
    return Error(node, fmt::format("only a category of up to {} levels can be made a number. Add "
                                   "the numbers to each table as a column",
                                   kMostNumberedLevels));
  }
  category.piecewise = true;
  Variable number = Map(category, [](double place) { return place + 1; });
  for (int k = 0; k < category.labels.size() && !category.columns.empty(); ++k) {
    number.parts.push_back(AsCondition(Map(category, [k](double place) { return place == k; })));
    number.parts.back().name = fmt::format("{}[{}]", Spell(node), category.labels[k]);
  }
  return number;
}

// As a factor in an interaction. The last argument's levels vary fastest.
Compiler::Compiled Compiler::Strata(const Node& call) const {
  ASSIGN_OR_RETURN(Variable crossed, Category(call.operands[0]));
  for (size_t k = 1; k < call.operands.size(); ++k) {
    ASSIGN_OR_RETURN(Variable next, Category(call.operands[k]));
    if (crossed.labels.size() * next.labels.size() > kMaxTerms)
      return Error(call, "these strata are too many to interact with a term. Use fewer");
    Strings labels;
    for (const std::string& first : crossed.labels) {
      for (const std::string& second : next.labels)
        labels.push_back(fmt::format("{}, {}", first, second));
    }
    const auto step = [size = static_cast<double>(next.labels.size())](double place) {
      return place * size;
    };
    crossed =
        AsCategory(Join({Map(std::move(crossed), step), std::move(next)}, {}), std::move(labels));
    crossed.computation.operators = {[](Computation::Values& a, const Computation::Values& b) {
      for (size_t i = 0; i < a.size(); ++i) a[i] += b[i];
    }};
  }
  return crossed;
}

Compiler::Compiled Compiler::Among(const Node& node, Variable x, const Node& labels) const {
  ASSIGN_OR_RETURN(const Strings wanted, Labels(labels));
  const bool by_cell = use_ == Use::kChoice && ColumnOf(node) != nullptr;
  std::set<double> values;
  for (const std::string& label : wanted) {
    if (by_cell || (x.type != Variable::Type::kCategory && IsNumberLabel(label))) {
      values.insert(KeyOf(label));
    } else if (const auto day = x.is_date ? ParseDate(label) : std::nullopt) {
      values.insert(*day);
    } else if (x.type != Variable::Type::kCategory) {
      return Number({.kind = Node::Kind::kLabel,
                     .text = label,
                     .position = labels.position,
                     .origin = labels.origin});
    } else if (const int place = PlaceOfLabel(x.labels, label); place >= 0) {
      values.insert(place);
    } else {
      return Error(labels, NotALevel(label, Bare(node), x.labels));
    }
  }
  // Numbers are read as such, so that a stray word among them is an error.
  if (by_cell && (!x.labels.empty() || HasLabel(labels))) {
    x = Map(Read(ColumnOf(node)->text, Input::Reading::kKey, x.labels.empty() ? wanted : Strings()),
            nullptr);
  }
  return AsCondition(Map(std::move(x), [values](double value) { return values.contains(value); }));
}

void CollectLevelled(const FormulaNode& node, bool categorical, const Scope& scope,
                     std::map<std::string, bool>& columns) {
  using Kind = FormulaNode::Kind;
  if (node.kind == Kind::kName) columns[node.text] |= categorical;
  if (node.Calls("as.Date")) return;
  bool by_key =
      node.Calls("is.na") || (node.kind == Kind::kDerived && scope.levels.contains(node.text));
  if (IsFactorCall(node)) {
    const absl::StatusOr<CallArguments> arguments = FactorArguments({}, node);
    by_key = arguments.ok() && (*arguments)[1] != nullptr;
  }
  const bool passes = !by_key && (node.kind == Kind::kGroup || node.kind == Kind::kDerived);
  const bool makes = IsFactorCall(node) || node.Calls("relevel") || node.Calls("strata");
  for (const FormulaNode& operand : node.operands) {
    if (by_key && Bare(operand).kind == Kind::kName) continue;
    CollectLevelled(operand, passes ? categorical : makes, scope, columns);
  }
}

}  // namespace cofit
