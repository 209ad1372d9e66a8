#include "agent/formula/terms.h"

#include <algorithm>
#include <charconv>
#include <iterator>
#include <map>
#include <set>
#include <utility>

#include "common/error.h"

namespace cofit {
namespace {

using Kind = FormulaNode::Kind;
using Terms = std::vector<Term>;

// Bounds the time of a formula that multiplies out to many terms and cancels them again.
constexpr size_t kMaxWork = 5000000;

Term Union(const Term& a, const Term& b) {
  Term both;
  std::ranges::set_union(a, b, std::back_inserter(both));
  return both;
}

Term AllVariables(const Terms& terms) {
  std::set<int> all;
  for (const Term& term : terms) all.insert(term.begin(), term.end());
  return {all.begin(), all.end()};
}

void CollectStrata(const FormulaNode& node, std::vector<std::string>& names) {
  if (node.Calls("strata")) return CollectNames(node, names);
  for (const FormulaNode& operand : node.operands) CollectStrata(operand, names);
}

// Each term once, in the order of arrival.
class TermSet {
 public:
  void Add(Term term) { arrivals_.emplace(std::move(term), next_++); }
  void Remove(const Term& term) { arrivals_.erase(term); }
  size_t size() const { return arrivals_.size(); }

  Terms InOrder() const {
    std::map<size_t, const Term*> ordered;
    for (const auto& [term, arrival] : arrivals_) ordered[arrival] = &term;
    Terms terms;
    for (const auto& [arrival, term] : ordered) terms.push_back(*term);
    return terms;
  }

 private:
  std::map<Term, size_t> arrivals_;
  size_t next_ = 0;
};

class Expander {
 public:
  Expander(const Formula& formula, std::span<const std::string> columns)
      : formula_(formula), columns_(columns), model_{formula.source, formula.response} {}

  absl::StatusOr<ModelTerms> Run() {
    const FormulaNode& response = formula_.response;
    CollectNames(response, response_columns_);
    if (response_columns_.empty() && Spell(response) != kNoResponse)
      return Error(response, "the response must use a column");
    CollectStrata(formula_.predictors, response_columns_);
    std::ranges::sort(response_columns_);
    ASSIGN_OR_RETURN(Terms terms, Expand(formula_.predictors, false));
    std::ranges::stable_sort(terms, {}, &Term::size);
    SetStrataApart(terms);
    for (Term& term : terms) RETURN_IF_ERROR(File(std::move(term)));
    if (const auto own = places_.find(Spell(response));
        own != places_.end() && used_[own->second]) {
      return Error(variables_[own->second], "the response cannot also be a predictor. Remove it");
    }
    Renumber();
    return std::move(model_);
  }

 private:
  // `negated` tells whether `node` is subtracted an odd number of times.
  absl::StatusOr<Terms> Expand(const FormulaNode& node, bool negated) {
    switch (node.kind) {
      case Kind::kName:
      case Kind::kDerived:
      case Kind::kCall:
        return Terms{Term{Place(node)}};
      case Kind::kNumber:
        if (node.text != "0" && node.text != "1") {
          return Error(node, "only 0 and 1 are terms. Put a name like this in backticks");
        }
        model_.intercept = (node.text == "1") != negated;
        return Terms();
      case Kind::kTruth:
      case Kind::kLabel:
        return Error(node, "this is not a term. Put a column's name in backticks");
      case Kind::kDot:
        return Dot(node);
      case Kind::kGroup:
        return Expand(node.operands[0], negated);
      case Kind::kUnary:
        if (node.text == "+") return Expand(node.operands[0], negated);
        if (node.text == "!") break;
        RETURN_IF_ERROR(Expand(node.operands[0], !negated).status());
        return Terms();
      case Kind::kChain:
        const std::string& mark = node.operators[0];
        if (mark == "+" || mark == "-") return Sum(node, negated);
        if (mark == "*" || mark == "/" || mark == ":" || mark == "%in%")
          return Product(node, negated);
        if (mark[0] == '%') return Error(node, "arithmetic goes inside I(), as in I(age %/% 10)");
        if (mark == "^") return Power(node, negated);
        if (mark == "|") {
          return Error(node,
                       "random effects are not supported. Use the group as a categorical column, "
                       "or write I(a | b) for \"or\"");
        }
    }
    return Error(node, "a condition goes inside I(), as in I(age > 65)");
  }

  absl::StatusOr<Terms> Dot(const FormulaNode& node) {
    model_.has_dot = true;
    TermSet set;
    for (const std::string& name : columns_) {
      if (name.empty() || std::ranges::binary_search(response_columns_, name)) continue;
      RETURN_IF_ERROR(Add(node, {Place({.text = name, .position = node.position})}, set));
    }
    return set.InOrder();
  }

  absl::StatusOr<Terms> Sum(const FormulaNode& node, bool negated) {
    TermSet set;
    for (size_t i = 0; i < node.operands.size(); ++i) {
      const bool minus = i > 0 && node.operators[i - 1] == "-";
      ASSIGN_OR_RETURN(const Terms terms, Expand(node.operands[i], negated != minus));
      if (minus) {
        for (const Term& term : terms) set.Remove(term);
      } else {
        RETURN_IF_ERROR(AddAll(node.operands[i], terms, set));
      }
    }
    return set.InOrder();
  }

  // a*b is a + b + a:b, and (a + b)/c is a + b + a:b:c. a %in% (b + c) is a:b:c.
  absl::StatusOr<Terms> Product(const FormulaNode& node, bool negated) {
    for (const FormulaNode& operand : node.operands) {
      if (operand.Calls("c"))
        return Error(node, "a condition goes inside I(), as in I(stage %in% c(3, 4))");
      if (operand.kind != Kind::kNumber) continue;
      return Error(operand, "arithmetic goes inside I(), as in I(2 * age)");
    }
    ASSIGN_OR_RETURN(Terms left, Expand(node.operands[0], negated));
    for (size_t i = 1; i < node.operands.size(); ++i) {
      ASSIGN_OR_RETURN(Terms right, Expand(node.operands[i], negated));
      const std::string& mark = node.operators[i - 1];
      if (mark == "%%" || mark == "%/%") return Error(node, "arithmetic goes inside I()");
      TermSet set;
      if (mark == "*" || mark == "/") RETURN_IF_ERROR(AddAll(node, left, set));
      if (mark == "*") RETURN_IF_ERROR(AddAll(node, right, set));
      if (mark == "/") left = {AllVariables(left)};
      if (mark == "%in%") right = {AllVariables(right)};
      RETURN_IF_ERROR(AddPairs(node, left, right, set));
      left = set.InOrder();
    }
    return left;
  }

  absl::StatusOr<Terms> Power(const FormulaNode& node, bool negated) {
    const FormulaNode& exponent = node.operands[1];
    const char* end = exponent.text.data() + exponent.text.size();
    int degree = 0;
    const bool whole = std::from_chars(exponent.text.data(), end, degree).ptr == end;
    ASSIGN_OR_RETURN(const Terms base, Expand(node.operands[0], negated));
    // R reads age^2 as age, which is never what was meant.
    const bool lone = base.size() <= 1 && !model_.has_dot;
    if (exponent.kind != Kind::kNumber || !whole || degree < 1 || lone ||
        node.operands[0].kind == Kind::kName || node.operands[0].kind == Kind::kDerived ||
        node.operands[0].kind == Kind::kCall) {
      return Error(node,
                   "write I(age^2) for a power, or (a + b + c)^2 for interactions up to a degree");
    }
    Terms terms = base;
    for (size_t i = 1; i < std::min<size_t>(degree, base.size()); ++i) {
      TermSet set;
      RETURN_IF_ERROR(AddPairs(node, base, terms, set));
      terms = set.InOrder();
    }
    return terms;
  }

  absl::Status AddPairs(const FormulaNode& node, const Terms& left, const Terms& right,
                        TermSet& set) {
    for (const Term& a : left) {
      for (const Term& b : right) RETURN_IF_ERROR(Add(node, Union(a, b), set));
    }
    return absl::OkStatus();
  }

  absl::Status AddAll(const FormulaNode& node, const Terms& terms, TermSet& set) {
    for (const Term& term : terms) RETURN_IF_ERROR(Add(node, term, set));
    return absl::OkStatus();
  }

  absl::Status Add(const FormulaNode& node, Term term, TermSet& set) {
    work_ += term.size() + 4;
    set.Add(std::move(term));
    if (work_ > kMaxWork) return Error(node, "multiplying out takes too many steps. Simplify it");
    if (set.size() <= kMaxTerms) return absl::OkStatus();
    return Error(node, fmt::format("there are more than {} terms. Use fewer", kMaxTerms));
  }

  int Place(const FormulaNode& variable) {
    const auto [entry, is_new] = places_.emplace(Spell(variable), variables_.size());
    if (is_new) {
      variables_.push_back(variable);
      used_.push_back(false);
    }
    return entry->second;
  }

  // A term of strata alone has no columns. It stays only where it bears on how an interaction is
  // coded.
  void SetStrataApart(Terms& terms) {
    const auto is_stratum = [&](int place) { return variables_[place].Calls("strata"); };
    std::set<int> crossed;
    for (const Term& term : terms) {
      if (!std::ranges::all_of(term, is_stratum)) crossed.insert(term.begin(), term.end());
    }
    for (const int place : AllVariables(terms)) {
      if (is_stratum(place)) model_.strata.push_back(variables_[place]);
    }
    std::erase_if(terms, [&](const Term& term) {
      return !std::ranges::all_of(term, [&](int place) { return crossed.contains(place); });
    });
  }

  // Files `term` under the model's terms or its offsets.
  absl::Status File(Term term) {
    for (const int place : term) {
      const FormulaNode& variable = variables_[place];
      if (variable.Calls("offset")) {
        if (term.size() > 1) return Error(variable, "an offset cannot interact. Add it with +");
        model_.offsets.push_back(variable);
        return absl::OkStatus();
      }
      used_[place] = true;
    }
    model_.terms.push_back(std::move(term));
    return absl::OkStatus();
  }

  // Keeps only the variables that are in a term.
  void Renumber() {
    std::vector<int> kept(variables_.size());
    for (size_t place = 0; place < variables_.size(); ++place) {
      kept[place] = static_cast<int>(model_.variables.size());
      if (used_[place]) {
        model_.variables.push_back(variables_[place]);
      } else if (variables_[place].kind == Kind::kName) {
        model_.removed.push_back(variables_[place].text);
      }
    }
    for (Term& term : model_.terms) {
      for (int& place : term) place = kept[place];
    }
  }

  absl::Status Error(const FormulaNode& node, std::string_view problem) const {
    return FormulaError(formula_.source, node, problem);
  }

  const Formula& formula_;
  std::span<const std::string> columns_;
  ModelTerms model_;
  std::vector<std::string> response_columns_;  // Sorted, and with those of the strata.
  std::vector<FormulaNode> variables_;
  std::vector<bool> used_;
  std::map<std::string, int> places_;  // In variables_, by spelling.
  size_t work_ = 0;
};

}  // namespace

absl::StatusOr<ModelTerms> ExpandTerms(const Formula& formula,
                                       std::span<const std::string> columns) {
  return Expander(formula, columns).Run();
}

std::vector<std::string> UsedColumns(const ModelTerms& model) {
  std::vector<std::string> names;
  CollectNames(model.response, names);
  for (const FormulaNode& variable : model.variables) CollectNames(variable, names);
  for (const FormulaNode& offset : model.offsets) CollectNames(offset, names);
  for (const FormulaNode& stratum : model.strata) CollectNames(stratum, names);
  std::set<std::string> seen;
  std::erase_if(names, [&](const std::string& name) { return !seen.insert(name).second; });
  return names;
}

}  // namespace cofit
