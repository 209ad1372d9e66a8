#include "agent/data/formula/terms.h"

#include <algorithm>

#include "common/error.h"

namespace cofit {
namespace {

using Kind = FormulaNode::Kind;
constexpr size_t kMaxTerms = 10000;

class Expander {
 public:
  Expander(const Formula& formula, std::span<const std::string> columns)
      : formula_(formula), columns_(columns) {}

  absl::StatusOr<ModelTerms> Expand() {
    if (formula_.response.kind != Kind::kName) {
      return Error(formula_.response, "the response must be the name of one column");
    }
    model_.response = formula_.response.text;
    RETURN_IF_ERROR(Apply(formula_.predictors, true, model_.terms));
    if (model_.terms.empty() && !model_.intercept) {
      return Error(formula_.predictors, "nothing is left to fit. Add a term or the intercept");
    }
    return model_;
  }

 private:
  // Adds what `node` stands for to `terms`, or removes it.
  absl::Status Apply(const FormulaNode& node, bool add, std::vector<std::string>& terms) {
    switch (node.kind) {
      case Kind::kName:
        if (add && node.text == model_.response) {
          return Error(node, "the response cannot also be a predictor. Remove it");
        }
        return Change(node, node.text, add, terms);
      case Kind::kNumber:
        if (node.text != "0" && node.text != "1") {
          return Error(node, "only 0 and 1 are terms. Put a name like this in backticks");
        }
        model_.intercept = ((node.text == "1") == add) != negated_;
        return absl::OkStatus();
      case Kind::kDot:
        model_.has_dot = true;
        for (const std::string& name : columns_) {
          if (!name.empty() && name != model_.response)
            RETURN_IF_ERROR(Change(node, name, add, terms));
        }
        return absl::OkStatus();
      case Kind::kUnary:
        return Apply(node.operands[0], add == (node.text == "+"), terms);
      case Kind::kGroup:
        return ApplyGroup(node, add, terms);
      case Kind::kChain:
        if (node.operators[0] != "+" && node.operators[0] != "-") break;
        for (size_t i = 0; i < node.operands.size(); ++i) {
          RETURN_IF_ERROR(Apply(node.operands[i], i == 0 || node.operators[i - 1] == "+", terms));
        }
        return absl::OkStatus();
      case Kind::kCall:
        break;
    }
    return Error(node,
                 "terms are columns joined by + and -. Add this one to the table as a column");
  }

  // A bracket is expanded alone first, so that a + (b - a) keeps a.
  absl::Status ApplyGroup(const FormulaNode& node, bool add, std::vector<std::string>& terms) {
    std::vector<std::string> inner;
    const bool outer = std::exchange(negated_, negated_ == add);
    RETURN_IF_ERROR(Apply(node.operands[0], true, inner));
    negated_ = outer;
    for (const std::string& name : inner) RETURN_IF_ERROR(Change(node, name, add, terms));
    return absl::OkStatus();
  }

  absl::Status Change(const FormulaNode& node, const std::string& name, bool add,
                      std::vector<std::string>& terms) {
    if (!add) {
      std::erase(terms, name);
      model_.removed.push_back(name);
    } else if (std::ranges::find(terms, name) == terms.end()) {
      terms.push_back(name);
    }
    if (terms.size() <= kMaxTerms) return absl::OkStatus();
    return Error(node, fmt::format("there are more than {} terms. Use fewer", kMaxTerms));
  }

  absl::Status Error(const FormulaNode& node, std::string_view problem) const {
    return FormulaError(formula_.source, node.position, problem);
  }

  const Formula& formula_;
  std::span<const std::string> columns_;
  ModelTerms model_;
  bool negated_ = false;  // Inside an odd number of subtracted brackets.
};

}  // namespace

absl::StatusOr<ModelTerms> ExpandTerms(const Formula& formula,
                                       std::span<const std::string> columns) {
  return Expander(formula, columns).Expand();
}

std::vector<CodedColumn> CodeTerms(const ModelTerms& model, const Levels& levels) {
  std::vector<CodedColumn> columns;
  if (model.intercept) columns.push_back({.name = "intercept"});
  bool spans_constant = model.intercept;
  for (const std::string& term : model.terms) {
    const auto factor = levels.find(term);
    if (factor == levels.end()) {
      columns.push_back({FormulaName(term), {{term}}});
      continue;
    }
    const std::vector<std::string>& labels = factor->second;
    for (int level = spans_constant ? 1 : 0; level < labels.size(); ++level) {
      columns.push_back({fmt::format("{}[{}]", FormulaName(term), labels[level]), {{term, level}}});
    }
    spans_constant = true;
  }
  return columns;
}

}  // namespace cofit
