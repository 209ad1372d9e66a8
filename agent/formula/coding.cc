#include "agent/formula/coding.h"

#include <algorithm>
#include <map>
#include <utility>

#include "common/error.h"

namespace cofit {
namespace {

constexpr char kIntercept[] = "intercept";

absl::StatusOr<std::vector<Variable>> CompileOffsets(const ModelTerms& model,
                                                     const Levels& levels) {
  std::vector<Variable> offsets;
  for (FormulaNode call : model.offsets) {
    if (call.operands.size() != 1) {
      return FormulaError(model.source, call.position,
                          "offset() takes one argument. Add the parts with +");
    }
    const std::string name = Spell(call);
    call.text = std::string("I");
    ASSIGN_OR_RETURN(offsets.emplace_back(), CompileVariable(model.source, call, levels));
    offsets.back().name = name;
  }
  return offsets;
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
std::vector<CodedColumn> Cross(const std::vector<CodedColumn>& columns, const Variable& variable,
                               int place, bool with_reference) {
  std::vector<CodedColumn> crossed;
  const auto add = [&](const std::string& name, std::optional<int> level) {
    for (CodedColumn column : columns) {
      if (!column.parts.empty()) column.name += ':';
      column.name += name;
      column.parts.push_back({place, level});
      crossed.push_back(std::move(column));
    }
  };
  if (variable.type == Variable::Type::kNumber ||
      (variable.type == Variable::Type::kCondition && !with_reference)) {
    add(variable.name, std::nullopt);
    return crossed;
  }
  for (int level = with_reference ? 0 : 1; level < variable.labels.size(); ++level) {
    add(fmt::format("{}[{}]", variable.name, variable.labels[level]), level);
    if (crossed.size() > kMaxTerms) break;  // The caller refuses it.
  }
  return crossed;
}

// The length of the variable that starts a column's name.
size_t VariableLength(std::string_view name) {
  char quote = 0;
  for (size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    if (quote == '"' && c == '\\') {
      ++i;
    } else if (quote != 0) {
      if (c == quote) quote = 0;
    } else if (c == '`' || c == '"') {
      quote = c;
    } else if (c == '[' || c == ':') {
      return i;
    }
  }
  return name.size();
}

class Decoder {
 public:
  Decoder(const std::string& where, const Levels& levels, std::vector<Variable>& variables)
      : where_(where), levels_(levels), variables_(variables) {}

  absl::StatusOr<CodedColumn> Decode(const std::string& name) {
    CodedColumn column{name};
    if (name == kIntercept) return column;
    for (std::string_view rest = name;; rest.remove_prefix(1)) {
      const size_t length = VariableLength(rest);
      ASSIGN_OR_RETURN(const int place, Place(std::string(rest.substr(0, length))));
      rest.remove_prefix(length);
      const std::optional<int> level = TakeLevel(variables_[place].labels, rest);
      const bool lacks_level = !level && variables_[place].type == Variable::Type::kCategory;
      if (lacks_level || rest.starts_with('[')) {
        return BadInput("{}: the term {} does not fit the levels.", where_, Quoted(name));
      }
      column.parts.push_back({place, level});
      if (rest.empty()) return column;
    }
  }

 private:
  absl::StatusOr<int> Place(const std::string& text) {
    if (const auto known = places_.find(text); known != places_.end()) return known->second;
    ASSIGN_OR_RETURN(const Formula formula, ParseFormula({"y ~ " + text, where_}));
    ASSIGN_OR_RETURN(variables_.emplace_back(),
                     CompileVariable(formula.source, formula.predictors, levels_));
    return places_[text] = static_cast<int>(variables_.size()) - 1;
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
  const Levels& levels_;
  std::vector<Variable>& variables_;
  std::map<std::string, int> places_;
};

}  // namespace

std::vector<std::string> Predictors::Names() const {
  std::vector<std::string> names;
  for (const CodedColumn& column : columns) names.push_back(column.name);
  return names;
}

absl::StatusOr<Predictors> CodeTerms(const ModelTerms& model, const Levels& levels) {
  if (model.terms.empty() && !model.intercept) {
    return BadInput("{}: the formula leaves nothing to fit. Add a term or the intercept.",
                    model.source.where);
  }
  Predictors coded;
  for (const FormulaNode& node : model.variables) {
    ASSIGN_OR_RETURN(coded.variables.emplace_back(), CompileVariable(model.source, node, levels));
  }
  ASSIGN_OR_RETURN(coded.offsets, CompileOffsets(model, levels));
  if (model.intercept) coded.columns.push_back({kIntercept});
  // A factor drops its reference level where the rest of its term is already in the model. Without
  // an intercept, the first factor keeps it in any case.
  EarlierTerms earlier(model.variables.size());
  bool spans_constant = model.intercept;
  for (const Term& term : model.terms) {
    std::vector<CodedColumn> columns(1);
    for (const int place : term) {
      const Variable& variable = coded.variables[place];
      const bool with_reference =
          !variable.labels.empty() &&
          (!std::exchange(spans_constant, true) || !earlier.HoldRest(term, place));
      columns = Cross(columns, variable, place, with_reference);
      if (coded.columns.size() + columns.size() <= kMaxTerms + model.intercept) continue;
      return FormulaError(
          model.source, model.variables[place].position,
          fmt::format("there are more than {} terms. Use fewer terms or levels", kMaxTerms));
    }
    coded.columns.insert(coded.columns.end(), columns.begin(), columns.end());
    earlier.Add(term);
  }
  return coded;
}

absl::StatusOr<Predictors> DecodeTerms(std::span<const std::string> names, const ModelTerms& model,
                                       const Levels& levels) {
  Predictors coded;
  Decoder decoder(model.source.where, levels, coded.variables);
  for (const std::string& name : names) {
    ASSIGN_OR_RETURN(coded.columns.emplace_back(), decoder.Decode(name));
  }
  ASSIGN_OR_RETURN(coded.offsets, CompileOffsets(model, levels));
  return coded;
}

}  // namespace cofit
