#include "agent/privacy/whole_study.h"

#include <fmt/core.h>

#include <map>
#include <set>

#include "absl/hash/hash.h"
#include "agent/design/select.h"
#include "agent/privacy/policy.h"
#include "agent/privacy/twins.h"
#include "agent/privacy/values.h"
#include "common/text.h"

namespace cofit {
namespace {

// The rows of one design, within one analysis.
struct RowSet {
  const Declaration* declaration;
  std::string name;
  bool pools;  // Its terms are left out, since other sites' rows are to make up for some.
  std::vector<int64_t> lines = {};  // Of each row.
  std::vector<int64_t> sorted = {};
  size_t alike = 0;  // The first set that has the same rows.

  const Design& design() const { return *declaration->rows; }
};

void CollectRowSets(const Declaration& declaration, const std::string& name, bool pools,
                    std::vector<RowSet>& sets) {
  if (declaration.rows != nullptr && declaration.rows->rows > 0) {
    RowSet set{&declaration, name, pools};
    for (const RowBlock& block : set.design().blocks)
      set.lines.insert(set.lines.end(), block.lines.begin(), block.lines.end());
    std::ranges::sort(set.sorted = set.lines);
    set.alike = std::ranges::find(sets, set.sorted, &RowSet::sorted) - sets.begin();
    sets.push_back(std::move(set));
  }
  for (const Declaration& part : declaration.parts)
    CollectRowSets(part, part.name + " of " + name, pools, sets);
}

// The places of a's rows that b lacks.
std::vector<int64_t> RowsBeyond(const RowSet& a, const RowSet& b) {
  std::vector<int64_t> rows;
  for (size_t i = 0; i < a.lines.size(); ++i) {
    if (!std::ranges::binary_search(b.sorted, a.lines[i])) rows.push_back(i);
  }
  return rows;
}

// What is too rare among a's rows that b lacks, of the sums that both take.
std::vector<std::string> RareInDifference(const PolicySettings& policy, const RowSet& a,
                                          const RowSet& b, const std::vector<int64_t>& rows) {
  Design rest = SelectRows(a.design(), rows);
  const auto unshared = [&](int v) {
    return std::ranges::count(b.design().variables, rest.variables[v].name,
                              &DesignVariable::name) == 0;
  };
  std::erase_if(rest.crossings, [&](const std::vector<int>& crossing) {
    return std::ranges::any_of(crossing, unshared);
  });
  // A predictor that is in no term is in no sum.
  for (int v = 0; v < rest.variables.size(); ++v) {
    if (unshared(v)) rest.variables[v].role = DesignVariable::Role::kPredictor;
  }
  const Census census(rest, a.declaration->weighs_products && b.declaration->weighs_products);
  std::vector<Shortage> shortages = census.RareCells(policy.min_level_rows);
  if (shortages.empty()) shortages = census.RareProducts(policy.min_level_rows, /*all=*/true);
  std::vector<std::string> rare;
  for (const Shortage& shortage : shortages)
    rare.push_back(fmt::format("{} has {}", shortage.name, shortage.rows));
  const double measurements = std::ranges::count_if(census.summands(), &Summand::has_measurements);
  if (rare.empty() && measurements > 1 && measurements / rest.rows > policy.max_terms_per_row)
    rare.push_back(
        fmt::format("the products of {} measurements could be solved for the rows", measurements));
  return rare;
}

std::optional<std::string> Differ(const PolicySettings& policy, const RowSet& a, const RowSet& b) {
  const std::vector<int64_t> only_a = RowsBeyond(a, b);
  const int64_t ahead = std::ssize(only_a),
                behind = std::ssize(b.lines) - std::ssize(a.lines) + ahead;
  const std::string both =
      fmt::format("the rows of {} and of {} differ by {}", a.name, b.name, ahead + behind);
  if (ahead + behind < policy.min_level_rows) return both;
  // Where each has rows of its own, no difference is a sum over one set of rows.
  if (behind >= policy.min_level_rows || ahead < policy.min_level_rows) return std::nullopt;
  const std::vector<std::string> rare = RareInDifference(policy, a, b, only_a);
  if (rare.empty()) return std::nullopt;
  return fmt::format("{}, and among those {}", both, ListOf(rare));
}

// Every column whose sum some analysis takes, side by side, with its weights, and with zeros in the
// rows that it leaves out.
class AllSums {
 public:
  explicit AllSums(const std::vector<RowSet>& sets) {
    for (const RowSet& set : sets) {
      std::vector<int64_t> merged;
      std::ranges::set_union(lines_, set.sorted, std::back_inserter(merged));
      lines_ = std::move(merged);
    }
    design_.rows = std::ssize(lines_);
    for (int64_t first = 0; first < design_.rows; first += kBlockRows) {
      RowBlock& block = design_.blocks.emplace_back();
      block.rows = static_cast<int>(std::min<int64_t>(kBlockRows, design_.rows - first));
      block.y.resize(block.rows);
    }
    for (const RowSet& set : sets) Add(set);
    for (RowBlock& block : design_.blocks)
      std::ranges::replace(block.codes, kOutside, design_.layout.none());
  }

  const Design& design() const { return design_; }
  const std::vector<int64_t>& lines() const { return lines_; }
  bool too_many() const { return too_many_; }

 private:
  using CellOfRow = absl::FunctionRef<std::pair<int, double>(const RowBlock&, int, int64_t)>;
  static constexpr TermLayout::Code kOutside = std::numeric_limits<TermLayout::Code>::max();
  static constexpr size_t kMostColumns = 20000;

  void Add(const RowSet& set) {
    const Design& own = set.design();
    places_.clear();
    for (const int64_t line : set.lines)
      places_.push_back(std::ranges::lower_bound(lines_, line) - lines_.begin());
    AddCells(set, {"the weights"}, [](const RowBlock&, int, int64_t) { return std::pair(0, 1.0); });
    AddCells(set, {"the rows"}, [](const RowBlock& block, int i, int64_t) {
      return std::pair(0, 1 / block.Weight(i));
    });
    if (const Cells& cells = set.declaration->cells; !cells.names.empty())
      AddCells(set, cells.names, [&](const RowBlock&, int, int64_t row) {
        return std::pair(cells.of_row[row], 1.0);
      });
    if (set.pools) return;
    AddCells(set, own.classes.empty() ? std::vector{own.response} : own.classes,
             [&](const RowBlock& block, int i, int64_t) {
               return own.classes.empty() ? std::pair(0, block.y[i])
                                          : std::pair(static_cast<int>(block.y[i]), 1.0);
             });
    for (int k = own.intercept; k < own.layout.plain.size(); ++k) {
      const std::string& name = own.terms[own.layout.plain[k]];
      AddCells(set, {name}, [&](const RowBlock& block, int i, int64_t) {
        return std::pair(0, block.Plain(k)[i]);
      });
      if (!set.declaration->shows_counts_in_squares) continue;
      AddCells(set, {"the square of " + name}, [&](const RowBlock& block, int i, int64_t) {
        return std::pair(0, std::pow(block.Plain(k)[i], 2));
      });
    }
    for (int g = 0; g < own.layout.groups(); ++g) {
      std::vector<std::string> names;
      std::vector<int> cell_of(own.layout.terms() + 1, -1);
      for (int j = 0; j < own.layout.terms(); ++j) {
        if (own.layout.places[j].group != g) continue;
        cell_of[j] = static_cast<int>(names.size());
        names.push_back(own.terms[j]);
      }
      AddCells(set, names, [&](const RowBlock& block, int i, int64_t) {
        const GroupRows group(own.layout, block, g);
        return std::pair(cell_of[group.codes[i]], group.values[i]);
      });
    }
  }

  // Columns of which each row is in one at most: `cell` gives which, or -1, and the value.
  void AddCells(const RowSet& set, const std::vector<std::string>& names, CellOfRow cell) {
    // Names would not tell repeats: two responses may have the same classes, with other rows in
    // them.
    size_t content = 0;
    ForEachValue(set, cell, [&](int64_t place, int which, double value) {
      content += absl::Hash<std::tuple<int64_t, int, double>>()({place, which, value});
    });
    if (!seen_.insert(content).second) return;
    too_many_ |= design_.terms.size() + names.size() > kMostColumns;
    if (too_many_) return;
    TermLayout& layout = design_.layout;
    const int first = layout.terms();
    const bool plain = names.size() == 1;
    for (const std::string& name : names) {
      design_.terms.push_back(name + " in " + set.name);
      layout.places.push_back(
          plain ? TermLayout::Place{.column = static_cast<int>(layout.plain.size())}
                : TermLayout::Place{.group = layout.groups()});
    }
    plain ? layout.plain.push_back(first) : layout.multipliers.push_back(layout.groups());
    for (RowBlock& block : design_.blocks) {
      plain ? block.x.resize(block.x.size() + block.rows, 0)
            : block.multipliers.resize(block.multipliers.size() + block.rows);
      if (!plain) block.codes.resize(block.multipliers.size(), kOutside);
    }
    ForEachValue(set, cell, [&](int64_t place, int which, double value) {
      RowBlock& block = design_.blocks[place / kBlockRows];
      const int64_t from_end = block.rows - place % kBlockRows;
      (plain ? *(block.x.end() - from_end) : *(block.multipliers.end() - from_end)) = value;
      if (!plain) *(block.codes.end() - from_end) = first + which;
    });
  }

  void ForEachValue(const RowSet& set, CellOfRow cell,
                    absl::FunctionRef<void(int64_t, int, double)> visit) const {
    int64_t row = 0;
    for (const RowBlock& block : set.design().blocks) {
      for (int i = 0; i < block.rows; ++i, ++row) {
        const auto [which, value] = cell(block, i, row);
        if (which >= 0) visit(places_[row], which, value * block.Weight(i));
      }
    }
  }

  std::vector<int64_t> lines_;
  std::vector<int64_t> places_;  // Among those, of each row of the set that is being added.
  std::set<size_t> seen_;
  Design design_;
  bool too_many_ = false;
};

Decisions RefuseTogether(const PolicySettings& policy, const std::string& what) {
  return {Allowable(policy, kSimilarRows,
                    what + ", so the analyses together would expose those rows. Use the same "
                           "weights, caps, cut points and times in all of them, or "
                           "ones further apart. If few rows lack two values at once, use only rows "
                           "that have one of them, with a `subset` under [data]")};
}

}  // namespace

Decisions JudgeWholeStudy(const PolicySettings& policy, const Declaration& study,
                          const Decisions& own, Effort effort) {
  if (policy.min_level_rows < 2) return {};
  std::vector<RowSet> sets;
  const Declaration all_rows{.rows = study.all_rows};
  CollectRowSets(all_rows, "the whole study", /*pools=*/true, sets);
  for (int k = 0; k < study.parts.size(); ++k) {
    const bool pools =
        std::ranges::any_of(own, [&](const Decision& one) { return one.part == k && one.pooled; });
    CollectRowSets(study.parts[k], study.parts[k].name, pools, sets);
  }
  for (const RowSet& a : sets) {
    for (const RowSet& b : sets) {
      const std::optional<std::string> how =
          a.alike == b.alike ? std::nullopt : Differ(policy, a, b);
      if (!how) continue;
      return {Allowable(
          policy, kSimilarRows,
          fmt::format(
              "{}, where {} are needed. The difference of their totals would expose those rows. "
              "Move the subset's edge, merge rare levels, or use only rows that have the value, "
              "with a `subset` under [data]",
              *how, policy.min_level_rows))};
    }
  }
  if (effort == Effort::kBrief || sets.size() < 2) return {};
  const AllSums all(sets);
  if (all.too_many())
    return {{"min_level_rows", "the study has too many sums to be judged as a whole. Split it."}};
  const std::vector<std::string> narrow = NarrowCombinations(
      all.design(), std::vector<bool>(all.design().terms.size(), true), policy.min_level_rows);
  if (!narrow.empty()) return RefuseTogether(policy, "a few rows dominate " + ListOf(narrow));
  TwinSearch twins(all.lines(), policy.min_level_rows);
  for (const RowSet& set : sets) {
    if (!set.pools) twins.Add(*set.declaration, set.name, set.alike);
  }
  const std::optional<std::string> pair = twins.Find();
  return pair ? RefuseTogether(policy, *pair + " differ in only a few rows") : Decisions();
}

}  // namespace cofit
