#include "agent/privacy/row_rules.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "agent/privacy/columns.h"
#include "agent/privacy/share_watch.h"
#include "agent/privacy/values.h"
#include "common/text.h"

namespace cofit {
namespace {

// Each row's curvature in the first sums, where only its weight and its offset tell it from others.
Vector CurvaturesAtStart(const Design& design, const Loss* loss) {
  double mean_offset = 0;
  for (const RowBlock& block : design.blocks)
    mean_offset += AsVector(block.offset).sum() / static_cast<double>(design.rows);
  Vector curvatures = Vector::Ones(design.rows);
  BlockValues y, eta;
  for (size_t b = 0; b < design.blocks.size(); ++b) {
    const RowBlock& block = design.blocks[b];
    const Slice own = Slice(curvatures).subspan(b * kBlockRows, block.rows);
    if (loss != nullptr && !loss->traits().of_residual && !loss->traits().etas.bounded() &&
        !block.offset.empty()) {
      y.fill(loss->Mean(0));
      for (int i = 0; i < block.rows; ++i) eta[i] = block.offset[i] - mean_offset;
      loss->Evaluate(View(y).first(block.rows), View(eta).first(block.rows), {.curvatures = own});
    }
    if (!block.weight.empty()) AsVector(own).array() *= AsVector(block.weight).array();
  }
  return curvatures;
}

class RowJudge {
 public:
  RowJudge(const PolicySettings& policy, const Declaration& declaration)
      : policy_(policy),
        design_(*declaration.rows),
        least_(policy.min_level_rows),
        census_(design_, declaration.weighs_products) {}

  // What is rare by one rule is so by the later ones too, so the first that objects is the last.
  Decisions Judge(const Loss* loss, Effort effort) && {
    JudgeSize();
    if (least_ < 2) return std::move(decisions_);
    const bool thorough = effort == Effort::kThorough;
    const bool comparable = design_.rows >= kLeastRowsToCompare;
    bool passed = Passes(census_.RareCells(least_), "a level or indicator");
    if (passed && comparable) passed = Passes(NarrowAtStart(loss));
    if (passed && comparable) passed = Passes(NarrowVariables(design_, least_));
    if (passed) passed = Passes(census_.RareProducts(least_, thorough), "a sum of values");
    if (passed && thorough && comparable && Passes(census_.DominatedProducts(least_)))
      Passes(NarrowCombinations(design_, ColumnsToCombine(), least_));
    return std::move(decisions_);
  }

 private:
  void JudgeSize() {
    const int64_t needed = RowsNeeded(policy_, design_);
    if (design_.rows >= needed) return;
    if (policy_.pooled) {
      small_ = true;
      decisions_.push_back(
          {.key = design_.rows < policy_.min_rows ? "min_rows" : "max_terms_per_row",
           .reason = fmt::format("the model of {} terms", design_.terms.size()),
           .pooled = Decision::Want{kAllRows, needed}});
      return;
    }
    if (design_.rows < policy_.min_rows) {
      decisions_.push_back(
          {"min_rows",
           fmt::format("this site asks for {} usable rows, but has {}. The sums over so "
                       "few would expose them. Add rows, or join with another site's.{}",
                       policy_.min_rows, design_.rows, kPoolingHint)});
    }
    if (static_cast<double>(design_.terms.size()) / design_.rows > policy_.max_terms_per_row) {
      decisions_.push_back(
          {"max_terms_per_row",
           fmt::format("this site allows {:g} terms a row, but has {} for {} rows. So many sums "
                       "would expose the rows, which could be solved for. Use fewer terms or more "
                       "rows.{}",
                       policy_.max_terms_per_row, design_.terms.size(), design_.rows,
                       kPoolingHint)});
    }
  }

  bool Passes(const std::vector<Shortage>& shortages, std::string_view what) {
    std::vector<std::string> rare;
    bool poolable = true;
    for (const Shortage& shortage : shortages) {
      if (policy_.pooled && shortage.poolable) {
        decisions_.push_back({.key = "min_level_rows",
                              .reason = shortage.name,
                              .pooled = Decision::Want{shortage.place, least_}});
        if (shortage.summand != nullptr) covered_.insert(Sorted(shortage.summand->variables()));
      } else {
        rare.push_back(fmt::format("{} has {}", shortage.name, shortage.rows));
        poolable &= shortage.poolable;
      }
    }
    if (rare.empty()) return true;
    decisions_.push_back(
        {"min_level_rows",
         fmt::format("{} needs {} rows here, but {}. The sums over so few would expose those rows' "
                     "values. Merge rare levels, drop the term, or leave those rows out.{}",
                     what, least_, ListOf(rare), poolable ? kPoolingHint : "")});
    return false;
  }

  bool Passes(const std::vector<std::string>& narrow) {
    if (narrow.empty()) return true;
    decisions_.push_back(
        {"min_level_rows",
         fmt::format("a few rows dominate {}, so the sums would expose those rows' values. Drop, "
                     "cap or take the log of what singles them out, or leave those rows out.",
                     ListOf(narrow))});
    return false;
  }

  bool Passes(const std::vector<NarrowVariable>& narrow) {
    std::vector<std::string> names;
    for (const auto& [v, outlier] : narrow) {
      const std::string name = ColumnName(design_, design_.layout.terms() + v);
      const bool poolable = policy_.pooled && outlier && !design_.variables[v].entangled;
      if (const auto place = poolable ? census_.PlaceOfSize(v, *outlier) : std::nullopt) {
        decisions_.push_back({.key = "min_level_rows",
                              .reason = "the range of the largest values of " + name,
                              .pooled = Decision::Want{*place, least_}});
        covered_.insert({v});
      } else {
        names.push_back(name);
      }
    }
    return Passes(names);
  }

  std::vector<std::string> NarrowAtStart(const Loss* loss) const {
    const RowBlock& block = design_.blocks[0];
    if (block.weight.empty() && block.offset.empty()) return {};
    const Vector curvatures = CurvaturesAtStart(design_, loss);
    const std::optional<std::string> where =
        curvatures.allFinite() ? NarrowCurvature(census_.summands(), curvatures, least_) : "";
    if (!where) return {};
    const char* cause = block.offset.empty()   ? "the weights"
                        : block.weight.empty() ? "the weights that the offset gives"
                                               : "the weights, with those that the offset gives";
    return {cause + *where};
  }

  static std::vector<int> Sorted(std::vector<int> variables) {
    std::ranges::sort(variables);
    return variables;
  }

  // A column that other sites' rows are to cover would be found narrow here in any case.
  std::vector<bool> ColumnsToCombine() const {
    const std::vector<DesignVariable>& variables = design_.variables;
    const auto is_open = [&](const std::vector<int>& crossing) {
      const auto entangled = [&](int v) { return variables[v].entangled; };
      return crossing.empty() || (small_ ? std::ranges::any_of(crossing, entangled)
                                         : !covered_.contains(Sorted(crossing)));
    };
    std::vector<bool> used;
    for (const std::vector<int>& crossing : design_.crossings) used.push_back(is_open(crossing));
    // The response counts only where the formula could have tied it to a term.
    const bool computes = std::ranges::any_of(variables, &DesignVariable::computed);
    for (int v = 0; v < variables.size(); ++v) {
      const DesignVariable::Role role = variables[v].role;
      used.push_back(role == DesignVariable::Role::kPart
                         ? IsTellingPart(design_, v, least_) && is_open({v})
                         : role != DesignVariable::Role::kPredictor && computes && is_open({v}));
    }
    return used;
  }

  const PolicySettings& policy_;
  const Design& design_;
  const int64_t least_;
  const Census census_;
  Decisions decisions_;
  bool small_ = false;                  // The site has too few rows of its own.
  std::set<std::vector<int>> covered_;  // The variables of each summand that has.
};

}  // namespace

int64_t RowsNeeded(const PolicySettings& policy, const Design& design) {
  const double terms = static_cast<double>(design.terms.size());
  auto rows = static_cast<int64_t>(std::min(terms / policy.max_terms_per_row, 1e15));
  rows += terms / static_cast<double>(rows) > policy.max_terms_per_row;
  return std::max(rows, policy.min_rows);
}

Decisions JudgeRows(const PolicySettings& policy, const Declaration& declaration, Effort effort) {
  return RowJudge(policy, declaration).Judge(declaration.loss, effort);
}

}  // namespace cofit
