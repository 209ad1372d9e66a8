// The arguments of a call that must be the same for every row: breaks, knots, levels and flags.
#include <algorithm>
#include <cmath>

#include "agent/formula/compiler.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr size_t kLongestList = 10000;
constexpr char kListTooLong[] = "a list may have 1 to 10000 values. Check its ends and its step";

bool IsRange(const FormulaNode& node) {
  return node.kind == FormulaNode::Kind::kChain && node.operators == std::vector<std::string>{":"};
}

}  // namespace

absl::StatusOr<double> Compiler::Constant(const Node& node) const {
  ASSIGN_OR_RETURN(const Variable variable, Number(node));
  if (!variable.columns.empty())
    return Error(
        node,
        "this must be the same at every site, so it cannot use a column. Write the number itself");
  const double value = variable.Evaluate({}, 1)[0];
  if (std::isnan(value)) return Error(node, "this has no value. Write a number");
  return value;
}

absl::StatusOr<int> Compiler::Whole(const Node* node, int otherwise, int least, int most) const {
  if (node == nullptr) return otherwise;
  ASSIGN_OR_RETURN(const double value, Constant(*node));
  if (value >= least && value <= most && value == std::round(value)) return static_cast<int>(value);
  return Error(*node, fmt::format("write a whole number from {} to {}", least, most));
}

absl::StatusOr<bool> Compiler::Flag(const Node* node, bool otherwise) const {
  if (node == nullptr) return otherwise;
  if (node->kind == Node::Kind::kTruth) return node->text == "TRUE";
  return Error(*node, "write TRUE or FALSE");
}

// from:to, or seq(from, to, by).
absl::StatusOr<std::vector<double>> Compiler::Sequence(const Node& node) const {
  ASSIGN_OR_RETURN(const CallArguments arguments,
                   MatchArguments(source_, node, {"from", "to", "by"}, 2));
  ASSIGN_OR_RETURN(const double from, Constant(*arguments[0]));
  ASSIGN_OR_RETURN(const double to, Constant(*arguments[1]));
  double by = to < from ? -1 : 1;
  if (arguments[2] != nullptr) {
    ASSIGN_OR_RETURN(by, Constant(*arguments[2]));
  }
  // The allowance is R's: without it, seq(0, 0.3, 0.1) would lack its end.
  const double steps = std::floor((to - from) / by + 1e-10);
  if (!(steps >= 0 && steps < kLongestList) || std::isinf(by)) return Error(node, kListTooLong);
  std::vector<double> values;
  for (int k = 0; k <= steps; ++k)
    values.push_back(by > 0 ? std::min(from + k * by, to) : std::max(from + k * by, to));
  return values;
}

absl::StatusOr<std::vector<double>> Compiler::Numbers(const Node& node) const {
  const Node& list = Bare(node);
  if (IsRange(list) || list.Calls("seq")) return Sequence(list);
  std::vector<double> values;
  if (!list.Calls("c")) {
    ASSIGN_OR_RETURN(values.emplace_back(), Constant(list));
    return values;
  }
  for (const Node& operand : list.operands) {
    ASSIGN_OR_RETURN(const std::vector<double> more, Numbers(operand));
    values.insert(values.end(), more.begin(), more.end());
    if (values.size() > kLongestList) return Error(node, kListTooLong);
  }
  return values;
}

absl::StatusOr<std::vector<std::string>> Compiler::Labels(const Node& node) const {
  const Node& list = Bare(node);
  std::vector<std::string> labels;
  if (list.kind == Node::Kind::kLabel || list.kind == Node::Kind::kTruth) {
    labels.push_back(list.text);
  } else if (list.Calls("c")) {
    for (const Node& operand : list.operands) {
      ASSIGN_OR_RETURN(const std::vector<std::string> more, Labels(operand));
      labels.insert(labels.end(), more.begin(), more.end());
      if (labels.size() > kLongestList) return Error(node, kListTooLong);
    }
  } else {
    ASSIGN_OR_RETURN(const std::vector<double> numbers, Numbers(list));
    for (const double number : numbers) labels.push_back(fmt::format("{}", number));
  }
  return labels;
}

}  // namespace cofit
