// Table 1: some columns over all rows, and in each level of another.
//
// Each column is read as the design of `by * column`. Its rows are those that have a value, and its
// terms the sums that are taken, so the policy judges it as it does a model.
#include <map>

#include "agent/analysis/drift.h"
#include "agent/formula/syntax.h"
#include "agent/network/totals.h"
#include "agent/plan/part.h"
#include "agent/plan/quartiles.h"
#include "agent/privacy/spread.h"
#include "agent/privacy/summands.h"
#include "agent/report/finding_json.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr Topic kDescriptionTopic{"description", Content::kResult};

// A design of the groups, and of at most one column.
class GroupedColumn {
 public:
  GroupedColumn(const Design& design, bool grouped) : design_(design), grouped_(grouped) {
    const auto predictors = std::ranges::count(design.variables, DesignVariable::Role::kPredictor,
                                               &DesignVariable::role);
    column_ = static_cast<int>(predictors) - 1;
  }

  int variable() const { return column_; }
  size_t groups() const { return grouped_ ? design_.variables[0].labels.size() : 1; }
  const std::string& group_name(size_t group) const { return design_.variables[0].labels[group]; }
  const std::vector<std::string>& labels() const { return design_.variables[column_].labels; }

  // The column's values in each group, sorted. With no column, it has zeros or the groups.
  std::vector<std::vector<double>> Values() const {
    std::vector<std::vector<double>> values(groups());
    for (const RowBlock& block : design_.blocks) {
      BlockValues group_room, room = {};
      const View group = grouped_ ? VariableValues(design_, block, 0, group_room) : View();
      const View own = column_ >= 0 ? VariableValues(design_, block, column_, room) : View(room);
      for (int i = 0; i < block.rows; ++i)
        values[grouped_ ? static_cast<size_t>(group[i]) : 0].push_back(own[i]);
    }
    for (std::vector<double>& own : values) std::ranges::sort(own);
    return values;
  }

 private:
  const Design& design_;
  bool grouped_;
  int column_;
};

// A count, a mean and a spread are three equations, which give the counts of up to three values.
bool ShowsARareValue(const std::vector<double>& sorted, int64_t least) {
  std::map<double, int64_t> rows;
  for (size_t i = 0; i < sorted.size() && rows.size() <= 3; ++i) ++rows[sorted[i]];
  // A group of just so few rows has no values in common, and nothing to tell that by.
  return rows.size() <= 3 && rows.size() < sorted.size() &&
         std::ranges::any_of(rows, [&](const auto& entry) { return entry.second < least; });
}

// A model sends a column's squares only over all rows. Here they are sent for each group.
Decisions JudgeSpreads(const PolicySettings& policy, const GroupedColumn& column, bool grouped) {
  const std::vector<std::vector<double>> values = column.Values();
  for (size_t g = 0; g < values.size() && policy.min_level_rows > 1; ++g) {
    const std::vector<double>& own = values[g];
    const auto each_square = [&](auto add) {
      for (const double value : own) add(0, std::pow(value - own[own.size() / 2], 2));
    };
    if (own.empty() || own.front() == own.back()) continue;
    if (!ShowsARareValue(own, policy.min_level_rows) &&
        DominatedSums(1, policy.min_level_rows - 1, 0.1, each_square).empty())
      continue;
    return {
        {"min_level_rows",
         fmt::format(
             "fewer than {} rows stand apart from the others{}, so the mean and the spread would "
             "expose their values. "
             "Merge groups, or describe a derived column that caps the values or takes their log.",
             policy.min_level_rows,
             grouped ? " in the group " + Quoted(column.group_name(g)) : "")}};
  }
  return {};
}

// One column's sums. `first` has a column for each group: the count of each label, or these.
struct ColumnSums {
  enum { kRows, kTotal, kBroken, kNumberSums };

  explicit ColumnSums(const GroupedColumn& column) : labels(column.labels()), own(column.Values()) {
    first.setZero(labels.empty() ? Index{kNumberSums} : std::ssize(labels), std::ssize(own));
    for (size_t g = 0; g < own.size(); ++g) {
      for (const double value : own[g]) {
        ++first(labels.empty() ? Index{kRows} : static_cast<Index>(value), g);
        if (labels.empty() && value != std::round(value)) first(kBroken, 0) = 1;
      }
      if (labels.empty()) first(kTotal, g) = AsVector(own[g]).sum();
    }
  }

  // Once `first` is pooled.
  void SumSquares() {
    squares.setZero(labels.empty() ? first.cols() : 0);
    for (Index g = 0; g < squares.size(); ++g) {
      for (const double value : own[g])
        squares[g] += std::pow(value - first(kTotal, g) / first(kRows, g), 2);
    }
  }

  // Once both are. The last is of all groups.
  std::vector<QuartileSearch> Searches() const {
    std::vector<QuartileSearch> searches;
    const double rows = first.row(kRows).sum(), mean = first.row(kTotal).sum() / rows;
    double all_squares = 0;
    const auto add = [&](double n, double centre, double sum) {
      // What rounding leaves of a constant is no spread.
      const double deviation = n > 1 ? std::sqrt(sum / (n - 1)) : 0;
      searches.push_back({n, centre, deviation > 1e-13 * std::abs(centre) ? deviation : 0,
                          first(kBroken, 0) == 0});
    };
    for (Index g = 0; g < first.cols(); ++g) {
      add(first(kRows, g), first(kTotal, g) / first(kRows, g), squares[g]);
      if (first(kRows, g) > 0)
        all_squares += squares[g] + first(kRows, g) * std::pow(searches[g].mean - mean, 2);
    }
    add(rows, mean, all_squares);
    return searches;
  }

  const std::vector<std::string>& labels;
  std::vector<std::vector<double>> own;
  Matrix first;
  Vector squares;
};

ColumnMoments OwnMoments(const std::vector<std::vector<double>>& groups) {
  std::vector<double> all;
  for (const std::vector<double>& group : groups) all.insert(all.end(), group.begin(), group.end());
  const auto x = AsVector(all).array();
  if (std::ssize(all) < kLeastRowsForDrift || (x * (x - 1)).abs().sum() == 0) return {};
  return {static_cast<double>(all.size()), x.mean(), std::sqrt((x - x.mean()).square().mean())};
}

class Description : public Part {
 public:
  Description(const Study& study, const AnalysisSettings& analysis)
      : analysis_(analysis), model_(study.ModelOf(analysis)), grouped_(!analysis.by.empty()) {}

  absl::StatusOr<std::vector<Reading>> Readings() const override {
    const std::string by = grouped_ ? AsCategory(model_, analysis_.by) : "";
    std::vector<Reading> readings;
    const auto add = [&](const std::string& terms) {
      readings.push_back({.analysis = analysis_.name, .model = model_, .may_be_empty = true});
      readings.back().model.formula = {fmt::format("{} ~ {}", kNoResponse, terms), analysis_.where};
    };
    add(grouped_ ? by : "1");
    for (const std::string& column : analysis_.columns)
      add(column == analysis_.by ? by
          : grouped_             ? by + " * " + FormulaName(column)
                                 : FormulaName(column));
    return readings;
  }

  absl::Status Adopt(std::vector<Design> designs, const Site&, SiteData& data) const override {
    data.design = std::move(designs[0]);
    if (grouped_ && data.design.variables[0].labels.empty()) {
      return BadInput(
          "{}: {} is a number, so it makes no groups. Declare its `levels`, or derive a column "
          "with cut().",
          analysis_.where, Quoted(analysis_.by));
    }
    for (size_t k = 1; k < designs.size(); ++k) {
      const Design& design =
          data.parts.emplace_back(SiteData{.design = std::move(designs[k])}).design;
      const auto predictors = std::ranges::count(design.variables, DesignVariable::Role::kPredictor,
                                                 &DesignVariable::role);
      if (predictors > 1 + grouped_ || design.pending_bases != nullptr)
        return BadInput(
            "{}: {} is not one number or category. Describe the column that it is made from.",
            analysis_.where, Quoted(analysis_.columns[k - 1]));
    }
    return absl::OkStatus();
  }

  Declaration Declare(const SiteData& data, const SiteData&) const override {
    Declaration declaration{.rows = data.parts.empty() ? nullptr : &data.design, .by_site = true};
    size_t longest = 1, searches = 0;
    for (size_t k = 0; k < data.parts.size(); ++k) {
      const Design& design = data.parts[k].design;
      const GroupedColumn column(design, grouped_);
      Declaration& own = declaration.parts.emplace_back(Declaration{
          .rows = &design, .by_site = true, .name = "the column " + Quoted(analysis_.columns[k])});
      longest +=
          column.groups() * (1 + std::max<size_t>(column.labels().size(), ColumnSums::kNumberSums));
      if (!column.labels().empty()) continue;
      own.shows_counts_in_squares =
          design.rows > 0 && !Summand(design, {column.variable()}).has_measurements();
      own.rules = [column, grouped = grouped_](const PolicySettings& policy) {
        return JudgeSpreads(policy, column, grouped);
      };
      searches += column.groups() + 1;
    }
    const std::string groups = grouped_ ? " in each level of " + analysis_.by : "";
    declaration.releases = {{{&kDescriptionTopic, longest},
                             "For the table",
                             fmt::format("the rows{}, and of {}: the rows that have a value, and "
                                         "either the count of each label, or the sum, the sum of "
                                         "squares and whether all are whole numbers",
                                         groups, ListOf(analysis_.columns, 40))},
                            {{&kQuartilesTopic, LongestQuartilesSum(searches)},
                             "For the quartiles of each number",
                             "the rows below points near the middle, counted in multiples of "
                             "min_level_rows, and exactly at a few of those "
                             "points. No least or greatest value is sent"}};
    return declaration;
  }

  Task<absl::Status> Run(RunContext run, const SiteData&, Finding& finding) const override {
    const GroupedColumn groups(run.data.design, grouped_);
    const int64_t least = std::max<int64_t>(1, run.guard.policy().min_level_rows), half = least / 2;
    double slack = static_cast<double>(half);
    std::vector<double> rows;
    for (const std::vector<double>& own : groups.Values())
      rows.push_back(static_cast<double>(own.size()));
    std::vector<ColumnSums> columns;
    for (const SiteData& part : run.data.parts)
      columns.emplace_back(GroupedColumn(part.design, grouped_));

    Totals first(slack, rows), second;
    for (ColumnSums& column : columns) first.Add(Entries(column.first));
    co_await first.Sum(run.network, kDescriptionTopic);
    if (AsVector(rows).sum() == 0) {
      finding = FindingOfNoRows(analysis_);
      co_return absl::OkStatus();
    }
    for (ColumnSums& column : columns) {
      column.SumSquares();
      second.Add(column.squares);
    }
    const auto is_number = [](const ColumnSums& column) { return column.labels.empty(); };
    if (std::ranges::any_of(columns, is_number))
      co_await second.Sum(run.network, kDescriptionTopic);

    finding.site = {.rows = run.data.design.rows,
                    .dropped_by_reason = run.data.design.dropped_by_reason};
    std::vector<ColumnQuartiles> numbers;
    for (size_t k = 0; k < columns.size(); ++k) {
      if (!is_number(columns[k])) continue;
      const auto& [own, searches] =
          numbers.emplace_back(ColumnQuartiles{columns[k].own, columns[k].Searches()});
      const QuartileSearch& all = searches.back();
      if (const ColumnMoments moments = OwnMoments(own); moments.weight > 0)
        WarnOfDrift(analysis_.columns[k], moments,
                    {all.rows, all.mean, all.deviation * std::sqrt(1 - 1 / all.rows)},
                    finding.site.warnings);
    }
    co_await FindQuartiles(run.network, numbers, least, slack, run.guard.enforces());

    std::vector<GroupDescription> table = {Tabulate("all", rows.size(), rows, columns, numbers)};
    for (size_t g = 0; grouped_ && g < rows.size(); ++g)
      table.push_back(Tabulate(groups.group_name(g), g, rows, columns, numbers));
    finding.json = FindingJson(analysis_, table);
    co_return absl::OkStatus();
  }

 private:
  // The group after the last is all rows.
  GroupDescription Tabulate(const std::string& name, size_t g, const std::vector<double>& rows,
                            const std::vector<ColumnSums>& columns,
                            const std::vector<ColumnQuartiles>& numbers) const {
    const bool all = g == rows.size();
    GroupDescription group{name, std::llround(all ? AsVector(rows).sum() : rows[g])};
    auto number = numbers.begin();
    for (size_t k = 0; k < columns.size(); ++k) {
      ColumnDescription& column =
          group.columns.emplace_back(ColumnDescription{analysis_.columns[k], group.rows});
      const ColumnSums& sums = columns[k];
      for (size_t level = 0; level < sums.labels.size(); ++level) {
        column.counts.emplace_back(
            sums.labels[level],
            std::llround(all ? sums.first.row(level).sum() : sums.first(level, g)));
        column.missing -= column.counts.back().second;
      }
      if (!sums.labels.empty()) continue;
      const QuartileSearch& search = number++->searches[g];
      column.missing -= std::llround(search.rows);
      if (search.rows > 0) column.mean = search.mean;
      if (search.rows > 1) column.sd = search.deviation;
      column.quartiles = search.quartiles;
    }
    return group;
  }

  const AnalysisSettings& analysis_;
  const ModelSettings model_;
  const bool grouped_;
};

}  // namespace

std::unique_ptr<Part> MakeDescription(const Study& study, const AnalysisSettings& analysis) {
  return std::make_unique<Description>(study, analysis);
}

}  // namespace cofit
