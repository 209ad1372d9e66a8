#include "agent/formula/coding.h"

#include <algorithm>
#include <map>
#include <utility>

#include "common/error.h"

namespace cofit {
namespace {

constexpr char kIntercept[] = "intercept";

absl::StatusOr<std::vector<Variable>> CompileOffsets(const ModelTerms& model, const Scope& scope) {
  std::vector<Variable> offsets;
  for (FormulaNode call : model.offsets) {
    if (call.operands.size() != 1) {
      return FormulaError(model.source, call, "offset() takes one argument. Add the parts with +");
    }
    const std::string name = Spell(call);
    call.text = std::string("I");
    ASSIGN_OR_RETURN(offsets.emplace_back(), CompileVariable(model.source, call, scope));
    if (offsets.back().type == Variable::Type::kCategory)
      return FormulaError(model.source, call, "an offset cannot be categorical. Give a number");
    offsets.back().name = name;
  }
  return offsets;
}

// Where the columns of one of the formula's variables are in Predictors::variables.
struct Places {
  int first = 0, count = 0;
};

absl::StatusOr<Places> AddVariable(const Located& source, const FormulaNode& node,
                                   const Scope& scope, std::vector<Variable>& variables) {
  ASSIGN_OR_RETURN(std::vector<Variable> columns, CompileColumns(source, node, scope));
  const Places places{static_cast<int>(variables.size()), static_cast<int>(columns.size())};
  for (Variable& column : columns) variables.push_back(std::move(column));
  if (variables.size() <= 2 * kMaxTerms) return places;
  return FormulaError(source, node,
                      fmt::format("there are more than {} terms. Use fewer", kMaxTerms));
}

// The terms that have been coded so far.
class EarlierTerms {
 public:
  explicit EarlierTerms(size_t variables) : with_variable_(variables) {}

  void Add(const Term& term) {
    for (const int variable : term) with_variable_[variable].push_back(&term);
  }

  // Whether one of them holds all of `term` but `variable`. R counts the empty rest as held.
  bool HoldRest(Term term, int variable) const {
    std::erase(term, variable);
    if (term.empty()) return true;
    const int rarest = std::ranges::min(term, {}, [&](int v) { return with_variable_[v].size(); });
    return std::ranges::any_of(with_variable_[rarest], [&](const Term* earlier) {
      return std::ranges::includes(*earlier, term);
    });
  }

 private:
  std::vector<std::vector<const Term*>> with_variable_;
};

// Multiplies each of `columns` by each column of a variable; the earlier variables vary fastest.
std::vector<CodedColumn> Cross(const std::vector<CodedColumn>& columns,
                               const std::vector<Variable>& variables, Places places,
                               bool with_reference) {
  std::vector<CodedColumn> crossed;
  const auto add = [&](const std::string& name, int place, std::optional<int> level) {
    for (CodedColumn column : columns) {
      if (!column.parts.empty()) column.name += ':';
      column.name += name;
      column.parts.push_back({place, level});
      crossed.push_back(std::move(column));
    }
  };
  const Variable& variable = variables[places.first];
  if (variable.type == Variable::Type::kNumber ||
      (variable.type == Variable::Type::kCondition && !with_reference)) {
    for (int k = 0; k < places.count && crossed.size() <= kMaxTerms; ++k)
      add(variables[places.first + k].name, places.first + k, std::nullopt);
    return crossed;
  }
  for (int level = with_reference ? 0 : 1; level < variable.labels.size(); ++level) {
    add(fmt::format("{}[{}]", variable.name, variable.labels[level]), places.first, level);
    if (crossed.size() > kMaxTerms) break;  // The caller refuses it.
  }
  return crossed;
}

// The length of the variable that starts a column's name.
size_t VariableLength(std::string_view name) {
  char quote = 0;
  int depth = 0;
  for (size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    if (quote == '"' && c == '\\') {
      ++i;
    } else if (quote != 0) {
      if (c == quote) quote = 0;
    } else if (c == '`' || c == '"') {
      quote = c;
    } else if (c == '(' || c == ')') {
      depth += c == '(' ? 1 : -1;
    } else if (depth == 0 && (c == '[' || c == ':')) {
      return i;
    }
  }
  return name.size();
}

class Decoder {
 public:
  Decoder(const std::string& where, const Scope& scope, std::vector<Variable>& variables)
      : where_(where), scope_(scope), variables_(variables) {}

  absl::StatusOr<CodedColumn> Decode(const std::string& name) {
    CodedColumn column{name};
    if (name == kIntercept) return column;
    for (std::string_view rest = name;; rest.remove_prefix(1)) {
      const size_t length = VariableLength(rest);
      ASSIGN_OR_RETURN(const Places places, Place(std::string(rest.substr(0, length))));
      rest.remove_prefix(length);
      std::vector<std::string> numbers;
      for (int k = 1; k <= places.count && places.count > 1; ++k)
        numbers.push_back(std::to_string(k));
      const std::optional<int> number = TakeLevel(numbers, rest);
      const int place = places.first + number.value_or(0);
      const std::optional<int> level = TakeLevel(variables_[place].labels, rest);
      const bool lacks_level = !level && variables_[place].type == Variable::Type::kCategory;
      if (lacks_level || (places.count > 1 && !number) || rest.starts_with('[')) {
        return BadInput("{}: the term {} does not fit the levels.", where_, Quoted(name));
      }
      column.parts.push_back({place, level});
      if (rest.empty()) return column;
    }
  }

 private:
  absl::StatusOr<Places> Place(const std::string& text) {
    if (const auto known = places_.find(text); known != places_.end()) return known->second;
    ASSIGN_OR_RETURN(Formula formula, ParseFormula({"y ~ " + text, where_}));
    RETURN_IF_ERROR(scope_.derived.Substitute(formula.source, formula.predictors));
    ASSIGN_OR_RETURN(places_[text],
                     AddVariable(formula.source, formula.predictors, scope_, variables_));
    return places_[text];
  }

  // A label may hold any character, so the longest that fits is taken.
  static std::optional<int> TakeLevel(const std::vector<std::string>& labels,
                                      std::string_view& rest) {
    std::optional<int> best;
    for (int level = 0; rest.starts_with('[') && level < labels.size(); ++level) {
      const std::string& label = labels[level];
      if (!rest.substr(1).starts_with(label)) continue;
      const std::string_view after = rest.substr(1 + label.size());
      if (after != "]" && !after.starts_with("]:")) continue;
      if (!best || label.size() > labels[*best].size()) best = level;
    }
    if (best) rest.remove_prefix(labels[*best].size() + 2);
    return best;
  }

  const std::string& where_;
  const Scope& scope_;
  std::vector<Variable>& variables_;
  std::map<std::string, Places> places_;
};

}  // namespace

std::vector<std::string> Predictors::Names() const {
  std::vector<std::string> names;
  for (const CodedColumn& column : columns) names.push_back(column.name);
  return names;
}

absl::StatusOr<Predictors> CodeTerms(const ModelTerms& model, const Scope& scope) {
  if (model.terms.empty() && !model.intercept) {
    return BadInput("{}: the formula leaves nothing to fit. Add a term or the intercept.",
                    model.source.where);
  }
  Predictors coded;
  std::vector<Places> places;
  std::vector<std::string> names;
  for (const FormulaNode& node : model.variables) {
    ASSIGN_OR_RETURN(places.emplace_back(),
                     AddVariable(model.source, node, scope, coded.variables));
    names.push_back(Spell(node));
  }
  ASSIGN_OR_RETURN(coded.offsets, CompileOffsets(model, scope));
  if (model.intercept) coded.columns.push_back({kIntercept});
  // A factor drops its reference level where the rest of its term is already in the model. Without
  // an intercept, the first factor keeps it in any case.
  EarlierTerms earlier(model.variables.size());
  bool spans_constant = model.intercept;
  for (const Term& term : model.terms) {
    const auto is_stratum = [&](int place) { return model.variables[place].Calls("strata"); };
    std::vector<CodedColumn> columns(std::ranges::all_of(term, is_stratum) ? 0 : 1);
    std::string name;
    for (const int place : term) {
      const Variable& variable = coded.variables[places[place].first];
      if (!name.empty()) name += ':';
      name += names[place];
      const bool with_reference =
          !variable.labels.empty() &&
          (!std::exchange(spans_constant, true) || !earlier.HoldRest(term, place));
      columns = Cross(columns, coded.variables, places[place], with_reference);
      if (coded.columns.size() + columns.size() <= kMaxTerms + model.intercept) continue;
      return FormulaError(
          model.source, model.variables[place],
          fmt::format("there are more than {} terms. Use fewer terms or levels", kMaxTerms));
    }
    for (CodedColumn& column : columns) column.term = name;
    coded.columns.insert(coded.columns.end(), columns.begin(), columns.end());
    earlier.Add(term);
  }
  return coded;
}

absl::StatusOr<Predictors> DecodeTerms(std::span<const std::string> names, const ModelTerms& model,
                                       const Scope& scope) {
  Predictors coded;
  Decoder decoder(model.source.where, scope, coded.variables);
  for (const std::string& name : names) {
    ASSIGN_OR_RETURN(coded.columns.emplace_back(), decoder.Decode(name));
  }
  ASSIGN_OR_RETURN(coded.offsets, CompileOffsets(model, scope));
  return coded;
}

}  // namespace cofit
