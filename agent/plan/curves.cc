// Survival curves on a grid of times that the study fixes, and the log-rank test. The rows are read
// as those of a Cox model that is stratified by site.
#include "absl/strings/str_join.h"
#include "agent/analysis/revisions.h"
#include "agent/family/losses.h"
#include "agent/formula/terms.h"
#include "agent/model/inference/wald.h"
#include "agent/model/joint/risk_sets.h"
#include "agent/network/totals.h"
#include "agent/plan/part.h"
#include "agent/report/finding_json.h"
#include "common/error.h"

namespace cofit {
namespace {

constexpr Topic kCurvesTopic{"curves", Content::kResult};
constexpr size_t kMostCurves = 50;
// Stands in for the terms of a formula that has none.
constexpr char kNoGroups[] = "I(0)";

// The crossing of a design's categories.
struct CurveGroups {
  explicit CurveGroups(const Design& design) : names{""}, of_row(design.rows) {
    const auto is_group = [](const DesignVariable& one) {
      return one.role == DesignVariable::Role::kPredictor && !one.labels.empty();
    };
    const bool several = std::ranges::count_if(design.variables, is_group) > 1;
    for (int v = 0; v < design.variables.size() && names.size() <= kMostCurves; ++v) {
      const DesignVariable& variable = design.variables[v];
      if (!is_group(variable)) continue;
      std::vector<std::string> crossed;
      for (const std::string& name : names) {
        for (const std::string& label : variable.labels)
          crossed.push_back(name + (name.empty() ? "" : ", ") +
                            (several ? Unwrapped(variable.name) + "=" : "") + label);
      }
      names = std::move(crossed);
      int* group = of_row.data();
      for (const RowBlock& block : design.blocks) {
        BlockValues room;
        for (const double level : VariableValues(design, block, v, room)) {
          *group = *group * static_cast<int>(variable.labels.size()) + static_cast<int>(level);
          ++group;
        }
      }
    }
    if (names[0].empty()) names[0] = "all";
  }

  static std::string Unwrapped(const std::string& name) {
    constexpr std::string_view kCall = "factor(";
    return name.starts_with(kCall) && name.find(',') == std::string::npos
               ? name.substr(kCall.size(), name.size() - kCall.size() - 1)
               : name;
  }

  std::vector<std::string> names;
  std::vector<int> of_row;
};

// Each group has two cells for each interval: its events, and its censored rows. The last of those
// has all that are left, since the curve does not tell them apart.
Cells CurveCells(const Design& design, const CurveGroups& groups,
                 const AnalysisSettings& analysis) {
  const std::vector<double>& times = analysis.times;
  const int intervals = static_cast<int>(times.size());
  Cells cells{.advice =
                  "Use a coarser grid of `times`, or merge groups. For censored rows, "
                  "censor_in_groups = 3 keeps a few at risk until there are enough."};
  for (const std::string& group : groups.names) {
    for (int k = 0; k < intervals; ++k) {
      const std::string when = k == 0 ? fmt::format("up to {}", times[0])
                                      : fmt::format("from {} to {}", times[k - 1], times[k]);
      cells.names.push_back(fmt::format("{}'s events {}", group, when));
      cells.names.push_back(k + 1 < intervals
                                ? fmt::format("{}'s censored rows {}", group, when)
                                : fmt::format("{}'s rows that last with no event", group));
    }
  }
  std::vector<std::vector<int64_t>> censored(cells.names.size() / 2);
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i) {
      const double time = block.time[i] - kSameTime * std::abs(block.time[i]);
      const auto interval = static_cast<int>(std::ranges::lower_bound(times, time) - times.begin());
      const int place =
          groups.of_row[cells.of_row.size()] * intervals + std::min(interval, intervals - 1);
      const bool fails = block.y[i] != 0 && interval < intervals;
      if (!fails) censored[place].push_back(std::ssize(cells.of_row));
      cells.of_row.push_back(2 * place + !fails);
    }
  }
  for (int place = 0; place < censored.size(); ++place) {
    if ((place + 1) % intervals == 0 || std::ssize(censored[place]) >= analysis.censor_in_groups)
      continue;
    for (const int64_t row : censored[place]) {
      cells.of_row[row] += 2;
      censored[place + 1].push_back(row);
    }
  }
  return cells;
}

// Observed less expected events in each group, and the variance of that.
struct LogRankSums {
  void Clear() { at_risk.setZero(); }
  void Leave(int64_t row) { --at_risk[groups.of_row[row]]; }
  void Join(int64_t row) {
    ++at_risk[groups.of_row[row]];
    excess[groups.of_row[row]] += sets.stays()[row].fails;
  }
  void Visit(int32_t k) {
    const double events = sets.sets()[k].events, rows = at_risk.sum();
    const double factor = events * (rows - events) / (rows - 1) / (rows * rows);
    for (Index a = 0; a < at_risk.size(); ++a) {
      excess[a] -= events * at_risk[a] / rows;
      for (Index b = 0; b < at_risk.size(); ++b)
        variance(a, b) += factor * at_risk[a] * ((a == b ? rows : 0) - at_risk[b]);
    }
  }

  const RiskSets& sets;
  const CurveGroups& groups;
  Vector at_risk = Vector::Zero(groups.names.size()), excess = at_risk;
  Matrix variance = Matrix::Zero(at_risk.size(), at_risk.size());
};

// The groups' sums add up to zero, so one is left out.
std::optional<JointTest> LogRankTest(const LogRankSums& sums) {
  std::vector<int> groups;
  for (int g = 0; g < sums.excess.size(); ++g) {
    if (sums.variance(g, g) > 0) groups.push_back(g);
  }
  if (groups.size() < 2) return std::nullopt;
  groups.pop_back();
  Vector excess(groups.size());
  for (size_t k = 0; k < groups.size(); ++k) excess[k] = sums.excess[groups[k]];
  return TestJointly("", excess, Submatrix(sums.variance, groups), std::nullopt);
}

// Kaplan and Meier's product, with Greenwood's variance and R's interval on the log scale.
Curve CurveOf(const std::string& name, View counts) {
  constexpr double kNormalQuantile = 1.959963984540054;
  Curve curve{name};
  double at_risk = AsVector(counts).sum(), survival = 1, variance = 0;
  for (size_t k = 0; k < counts.size(); k += 2) {
    if (counts[k] > 0) {
      survival *= 1 - counts[k] / at_risk;
      variance += counts[k] / (at_risk * (at_risk - counts[k]));
    }
    const double factor = survival > 0 ? std::exp(kNormalQuantile * std::sqrt(variance)) : NAN;
    curve.at_risk.push_back(std::llround(at_risk));
    curve.events.push_back(std::llround(counts[k]));
    curve.survival.push_back(survival);
    curve.std_error.push_back(survival * std::sqrt(variance));
    curve.lower.push_back(survival / factor);
    curve.upper.push_back(std::min(survival * factor, 1.0));
    at_risk -= counts[k] + counts[k + 1];
  }
  return curve;
}

class SurvivalCurves : public Part {
 public:
  SurvivalCurves(const Study& study, const AnalysisSettings& analysis)
      : analysis_(analysis), model_(study.ModelOf(analysis)) {}

  absl::StatusOr<std::vector<Reading>> Readings() const override {
    ASSIGN_OR_RETURN(const Formula formula, ParseFormula(model_.formula));
    ASSIGN_OR_RETURN(const ModelTerms terms, ExpandTerms(formula, {}));
    const bool timed = formula.response.kind == FormulaNode::Kind::kCall &&
                       formula.response.text.ends_with("Surv");
    if (!timed || formula.response.operands.size() > 2 || terms.has_dot || !terms.offsets.empty())
      return Malformed();
    std::vector<std::string> groups;
    for (const FormulaNode& node : terms.variables) {
      if (Spell(node) == "strata(site)") continue;
      if (node.text == "strata") return Malformed();
      groups.push_back(node.kind == FormulaNode::Kind::kName ? AsCategory(model_, node.text)
                                                             : Spell(node));
    }
    Reading reading{.analysis = analysis_.name, .model = model_, .may_be_empty = true};
    reading.model.formula.text =
        fmt::format("{} ~ {} + strata(site)", Spell(formula.response),
                    groups.empty() ? kNoGroups : absl::StrJoin(groups, " * "));
    RETURN_IF_ERROR(ChooseLoss("cox", reading.model));
    return std::vector{reading};
  }

  absl::Status Adopt(std::vector<Design> designs, const Site&, SiteData& data) const override {
    data.design = std::move(designs[0]);
    for (const DesignVariable& variable : data.design.variables) {
      if (variable.role != DesignVariable::Role::kPredictor || !variable.labels.empty() ||
          variable.name == kNoGroups)
        continue;
      return BadInput(
          "{}: {} is a number, so it makes no groups. Declare its `levels`, or use cut().",
          model_.formula.where, variable.name);
    }
    if (CurveGroups(data.design).names.size() > kMostCurves)
      return BadInput("{}: there would be more than {} curves. Merge groups.", model_.formula.where,
                      kMostCurves);
    if (data.design.rows > 0) SortByTime(data.design);
    return absl::OkStatus();
  }

  Declaration Declare(const SiteData& data, const SiteData&) const override {
    const CurveGroups groups(data.design);
    Declaration declaration{.rows = data.design.variables.empty() ? nullptr : &data.design,
                            .cells = CurveCells(data.design, groups, analysis_),
                            .by_site = true};
    const size_t count = groups.names.size();
    declaration.releases = {
        {{&kEventCodesTopic, 2},
         "At the start",
         "how many sites mark a row with 0, and how many with 2"},
        {{&kCurvesTopic, declaration.cells.names.size() + count + Totals::MatrixLength(count)},
         "For the curves",
         fmt::format("each group's events and censored rows in each of {} intervals, and for the "
                     "log-rank test its events less those "
                     "expected, with their variance. No row's time is sent",
                     analysis_.times.size())}};
    return declaration;
  }

  Task<absl::Status> Run(RunContext run, const SiteData&, Finding& finding) const override {
    const absl::StatusOr<std::optional<Design>> censored =
        co_await AgreeOnEvents(run.network, run.data.design);
    if (!censored.ok()) co_return censored.status();
    const Design& design = *censored ? **censored : run.data.design;
    const CurveGroups groups(design);
    const Cells cells = CurveCells(design, groups, analysis_);
    Vector counts = Vector::Zero(cells.names.size());
    for (const int cell : cells.of_row) ++counts[cell];
    const RiskSets sets(design, /*without_fold=*/-1);
    LogRankSums log_rank{sets, groups};
    sets.Sweep(log_rank);
    Totals totals(counts, log_rank.excess, log_rank.variance);
    co_await totals.Sum(run.network, kCurvesTopic);

    Curves curves{.log_rank = LogRankTest(log_rank)};
    const size_t each = 2 * analysis_.times.size();
    for (size_t g = 0; g < groups.names.size(); ++g) {
      Curve curve = CurveOf(groups.names[g], View(counts).subspan(g * each, each));
      if (curve.at_risk[0] > 0) curves.groups.push_back(std::move(curve));
    }
    finding = curves.groups.empty() ? FindingOfNoRows(analysis_)
                                    : Finding{FindingJson(analysis_, curves)};
    finding.site = {.rows = design.rows, .dropped_by_reason = design.dropped_by_reason};
    co_return absl::OkStatus();
  }

 private:
  absl::Status Malformed() const {
    return BadInput(
        R"({}: write curves as "Surv(time, event) ~ group", with no start time, strata, offset or ".".)",
        model_.formula.where);
  }

  const AnalysisSettings& analysis_;
  const ModelSettings model_;
};

}  // namespace

std::unique_ptr<Part> MakeCurves(const Study& study, const AnalysisSettings& analysis) {
  return std::make_unique<SurvivalCurves>(study, analysis);
}

}  // namespace cofit
