#include "agent/formula/derive.h"

#include <algorithm>
#include <vector>

#include "absl/strings/str_join.h"
#include "common/error.h"

namespace cofit {
namespace {

// Columns that use each other twice would double the tree at every step.
constexpr size_t kMostDerivedNodes = 100000;
constexpr int kMostDerivedDepth = 300;

struct Substitution {
  absl::Status Apply(FormulaNode& node, int depth) {
    if (!open.empty() && (++nodes > kMostDerivedNodes || depth > kMostDerivedDepth))
      return FormulaError(source, node,
                          "the derived columns are too long when written out. Simplify them");
    const auto found =
        node.kind == FormulaNode::Kind::kName ? expressions.find(node.text) : expressions.end();
    if (found == expressions.end()) {
      for (FormulaNode& operand : node.operands) RETURN_IF_ERROR(Apply(operand, depth + 1));
      return absl::OkStatus();
    }
    if (may_replace && !open.empty() && open.back() == node.text) return absl::OkStatus();
    if (std::ranges::count(open, node.text) > 0) {
      return FormulaError(source, node,
                          fmt::format("{} is derived from itself, in the cycle {}, {}. Give the "
                                      "new column a name of its own",
                                      Quoted(node.text), absl::StrJoin(open, ", "), node.text));
    }
    node.kind = FormulaNode::Kind::kDerived;
    open.push_back(node.text);
    RETURN_IF_ERROR(Apply(node.operands.emplace_back(found->second), depth + 1));
    open.pop_back();
    return absl::OkStatus();
  }

  const std::map<std::string, FormulaNode>& expressions;
  const Located& source;
  bool may_replace;
  std::vector<std::string> open = {};
  size_t nodes = 0;
};

}  // namespace

absl::StatusOr<DerivedColumns> DerivedColumns::Parse(const std::map<std::string, Located>& sources,
                                                     OwnName own_name) {
  DerivedColumns derived;
  derived.own_name_ = own_name;
  for (const auto& [name, source] : sources) {
    ASSIGN_OR_RETURN(derived.expressions_[name], ParseExpression(source));
  }
  for (const auto& [name, source] : sources) {
    FormulaNode node{.text = name};
    RETURN_IF_ERROR(derived.Substitute(source, node));
  }
  return derived;
}

absl::Status DerivedColumns::Substitute(const Located& source, FormulaNode& node) const {
  return Substitution{expressions_, source, own_name_ == OwnName::kTablesColumn}.Apply(node, 0);
}

}  // namespace cofit
