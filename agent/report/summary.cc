#include "agent/report/summary.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "absl/strings/str_join.h"

namespace cofit {
namespace {

constexpr int kMostFixedDigits = 11;

// As R prints a column: with the decimals that give each value `digits` significant ones, or in
// scientific notation if that would be too wide.
template <typename Rows, typename Field>
GridColumn Numbers(std::string heading, const Rows& rows, int digits, Field field) {
  int decimals = 0, whole = 1;
  for (const auto& row : rows) {
    const double value = std::invoke(field, row);
    if (value == 0 || !std::isfinite(value)) continue;
    const int power = static_cast<int>(std::floor(std::log10(std::abs(value))));
    decimals = std::max(decimals, digits - 1 - power);
    whole = std::max(whole, power + 1);
  }
  GridColumn column{std::move(heading)};
  for (const auto& row : rows) {
    const double value = std::invoke(field, row);
    column.cells.push_back(value == 0 ? "0"
                           : whole + decimals <= kMostFixedDigits
                               ? fmt::format("{:.{}f}", value, decimals)
                               : fmt::format("{:.{}e}", value, digits));
  }
  return column;
}

template <typename Rows, typename Field>
GridColumn ColumnOfField(std::string heading, const Rows& rows, bool numeric, Field field) {
  GridColumn column{std::move(heading), {}, numeric};
  for (const auto& row : rows) column.cells.push_back(std::invoke(field, row));
  return column;
}

std::string Stars(const Coefficient& row) {
  const double p = row.inference->p_value;
  return p < 0.001 ? "***" : p < 0.01 ? "**" : p < 0.05 ? "*" : p < 0.1 ? "." : "";
}

std::string Statistic(const Coefficient& row) {
  const double value = row.inference->statistic;
  return std::abs(value) < 1e6 ? fmt::format("{:.2f}", value) : fmt::format("{:.2e}", value);
}

std::string Ratio(double log_ratio) {
  const double ratio = std::exp(log_ratio);
  return ratio >= 0.01 && ratio < 1e4 ? fmt::format("{:.4f}", ratio) : fmt::format("{:.2e}", ratio);
}

// Both ends are rounded alike.
void AddIntervals(const std::vector<Coefficient>& rows, Grid& grid) {
  std::vector<double> ends;
  for (const Coefficient& row : rows) ends.push_back(row.inference->lower);
  for (const Coefficient& row : rows) ends.push_back(row.inference->upper);
  const std::vector<std::string> cells = Numbers("", ends, 3, std::identity()).cells;
  const auto middle = cells.begin() + std::ssize(rows);
  grid.push_back({"2.5%", {cells.begin(), middle}});
  grid.push_back({"97.5%", {middle, cells.end()}});
}

int64_t Dropped(const SiteSummary& site) {
  int64_t rows = 0;
  for (const auto& [reason, count] : site.dropped_by_reason) rows += count;
  return rows;
}

}  // namespace

std::string Grouped(int64_t count) {
  std::string digits = std::to_string(count);
  for (int i = static_cast<int>(digits.size()) - 3; i > 0; i -= 3) digits.insert(i, ",");
  return digits;
}

std::string PValue(double p) {
  return p < 2e-16 ? "<2e-16" : p < 1e-4 ? fmt::format("{:.1e}", p) : fmt::format("{:.4f}", p);
}

std::string Counted(int64_t count, const std::string& noun) {
  return Grouped(count) + " " + noun + (count == 1 ? "" : "s");
}

bool HasInference(const Result& result) {
  return !result.coefficients.empty() && result.coefficients[0].inference.has_value();
}

std::string Headline(const Result& result) {
  return fmt::format("{}{} at {}", result.labels.title,
                     result.rows > 0 ? " on " + Counted(result.rows, "row") : "",
                     Counted(std::ssize(result.study.members), "site"));
}

std::string EndingInWords(const Result& result) {
  const char* verb = !result.verdict.ok()                  ? "gave no trustworthy answer"
                     : result.ending == Ending::kConverged ? "converged in"
                                                           : "ran";
  const std::string outcome = Name(result.study.method.kind) + " " + verb;
  if (result.rounds == 0) return outcome;
  return fmt::format("{}{} {}, {}", outcome, result.verdict.ok() ? "" : " after",
                     Counted(result.iterations, "iteration"), Counted(result.rounds, "round"));
}

Grid CoefficientGrid(const Result& result) {
  const std::vector<Coefficient>& rows = result.coefficients;
  const bool inference = HasInference(result);
  Grid grid = {ColumnOfField(result.labels.term, rows, false, &Coefficient::term),
               Numbers("estimate", rows, inference ? 4 : 5, &Coefficient::estimate)};
  if (inference) {
    const char letter = result.t_statistics ? 't' : 'z';
    grid.push_back(
        Numbers("std. error", rows, 4, [](auto& row) { return row.inference->std_error; }));
    grid.push_back(ColumnOfField(fmt::format("{} value", letter), rows, true, Statistic));
    grid.push_back(ColumnOfField(fmt::format("Pr(>|{}|)", letter), rows, true,
                                 [](auto& row) { return PValue(row.inference->p_value); }));
    grid.push_back(ColumnOfField("", rows, false, Stars));
  }
  if (const std::string kind = result.labels.ratio; !kind.empty()) {
    const auto add = [&](std::string heading, double (*log_ratio)(const Coefficient&)) {
      grid.push_back(ColumnOfField(std::move(heading), rows, true, [&](const Coefficient& row) {
        return HasRatio(result, row) ? Ratio(log_ratio(row)) : "";
      }));
    };
    add(kind + " ratio", [](const Coefficient& row) { return row.estimate; });
    if (!inference) return grid;
    add("2.5%", [](const Coefficient& row) { return row.inference->lower; });
    add("97.5%", [](const Coefficient& row) { return row.inference->upper; });
  } else if (inference) {
    AddIntervals(rows, grid);
  }
  return grid;
}

// A term of one coefficient has its test in the table of those already.
Grid TermGrid(const Result& result) {
  std::vector<std::pair<std::string, JointTest>> rows;
  for (const JointTest& test : result.term_tests) {
    if (test.df > 1) rows.emplace_back("no effect", test);
  }
  for (const JointTest& test : result.statistics.hazards_by_term)
    rows.emplace_back("proportional hazards", test);
  if (const auto& test = result.statistics.proportional_hazards)
    rows.emplace_back("proportional hazards", *test);
  if (rows.empty()) return {};
  return {ColumnOfField("test of", rows, false, [](auto& row) { return row.first; }),
          ColumnOfField("term", rows, false, [](auto& row) { return row.second.term; }),
          ColumnOfField("chi-squared", rows, true,
                        [](auto& row) { return fmt::format("{:.2f}", row.second.statistic); }),
          ColumnOfField("df", rows, true, [](auto& row) { return std::to_string(row.second.df); }),
          ColumnOfField("p", rows, true, [](auto& row) { return PValue(row.second.p_value); })};
}

Facts ModelFacts(const Result& result) {
  const ModelSettings& model = result.study.model;
  Facts facts;
  if (!model.formula.text.empty()) facts.emplace_back("formula", model.formula.text);
  for (const auto& [column, source] : model.derive)
    facts.emplace_back("derived", column + " = " + source.text);
  if (!model.subsets.empty()) facts.emplace_back("subset", SubsetText(model));
  if (model.ties) facts.emplace_back("ties", Name(*model.ties));
  if (!model.frequencies.empty()) facts.emplace_back("frequencies", model.frequencies);
  if (!model.weights.empty()) facts.emplace_back("weights", model.weights);
  if (model.quantile) facts.emplace_back("quantile", fmt::format("{}", *model.quantile));
  if (model.smoothing) {
    facts.emplace_back(
        "smoothing",
        fmt::format("{}{:.6g}", model.auto_smoothing ? "by row, about " : "", *model.smoothing));
  }
  if (model.huber_delta)
    facts.emplace_back("huber_delta", fmt::format("{:.6g}", *model.huber_delta));
  if (model.lambda > 0) {
    facts.emplace_back("penalty",
                       fmt::format("lambda {}, alpha {}, on {} terms", model.lambda, model.alpha,
                                   model.standardize ? "standardized" : "raw"));
  }
  if (const auto& curve = result.cross_validation) {
    facts.emplace_back(
        "cross-validation",
        fmt::format("the best of {} lambdas in {} folds, with a mean deviance of {:.6g}",
                    curve->lambdas.size(), curve->folds, std::ranges::min(curve->deviances)));
  }
  for (const Located& constraint : model.constraints)
    facts.emplace_back("constraint", constraint.text);
  return facts;
}

Facts FitFacts(const Result& result) {
  const FitStatistics& fit = result.statistics;
  Facts facts;
  if (!result.no_inference.empty()) {
    facts.emplace_back("no standard errors", result.no_inference);
  } else if (fit.clusters) {
    facts.emplace_back("standard errors",
                       fmt::format("robust, over {} of {}", Counted(*fit.clusters, "cluster"),
                                   result.study.model.cluster));
  } else if (HasInference(result) && result.study.model.errors == StandardErrors::kRobust) {
    facts.emplace_back("standard errors", "robust (the sandwich, HC0)");
  }
  const auto add = [&](const char* name, std::optional<double> value,
                       const std::string& rest = "") {
    if (value) facts.emplace_back(name, fmt::format("{:.7g}{}", *value, rest));
  };
  if (fit.events) facts.emplace_back("events", Grouped(*fit.events));
  add("null deviance", fit.null_deviance);
  add("residual deviance", fit.deviance,
      fit.residual_df ? " on " + Counted(*fit.residual_df, "degree") + " of freedom" : "");
  if (fit.dispersion && fit.least_squares) {
    add("residual std. error", std::sqrt(*fit.dispersion));
  } else {
    add("dispersion", fit.dispersion);
  }
  add("R-squared", fit.r_squared);
  add("theta", fit.theta,
      fit.theta_error ? fmt::format(", with a std. error of {:.4g}", *fit.theta_error) : "");
  add("concordance", fit.concordance);
  if (!fit.deviance) add("log-likelihood", fit.log_likelihood);
  add("AIC", fit.aic);
  facts.emplace_back("objective", fmt::format("{:.9g}", result.objective));
  // Under newton all agents should hold one point.
  if (result.study.method.kind != MethodKind::kNewton || !result.verdict.ok() ||
      result.disagreement > 0) {
    facts.emplace_back("disagreement", fmt::format("{:.2g}", result.disagreement));
    facts.emplace_back("violation", fmt::format("{:.2g}", result.violation));
  }
  for (const std::string& warning : result.warnings) facts.emplace_back("warning", warning);
  return facts;
}

Grid SiteGrid(std::span<const SiteSummary> sites) {
  if (sites.empty() || sites[0].rows == 0) return {};
  Grid grid = {
      ColumnOfField("site", sites, false, &SiteSummary::name),
      ColumnOfField("rows", sites, true, [](auto& site) { return Grouped(site.rows); }),
      ColumnOfField("dropped", sites, true, [](auto& site) { return Grouped(Dropped(site)); })};
  const auto add = [&](const char* heading, double OwnFit::*field) {
    grid.push_back(Numbers(heading, sites, 4, [&](auto& site) { return site.fit.*field; }));
  };
  if (!sites[0].fit.fitted) return grid;
  if (sites[0].fit.predicts) {
    add("mean response", &OwnFit::mean_response);
    add("mean prediction", &OwnFit::mean_prediction);
    add("RMSE", &OwnFit::root_mean_squared_error);
  }
  add("mean loss", &OwnFit::mean_loss);
  return grid;
}

Facts SiteFacts(std::span<const SiteSummary> sites) {
  Facts facts;
  for (const SiteSummary& site : sites) {
    for (const auto& [reason, count] : site.dropped_by_reason)
      facts.emplace_back(site.name, Counted(count, "row") + " dropped: " + reason);
    for (const std::string& warning : site.warnings)
      facts.emplace_back(site.name, "warning: " + warning);
    for (const SiteSummary& own : site.analyses) {
      // What the analyses have in common has been said.
      SiteSummary more{.name = site.name + ", " + own.name,
                       .dropped_by_reason = own.rows == site.rows
                                                ? decltype(own.dropped_by_reason)()
                                                : own.dropped_by_reason,
                       .binding = own.binding,
                       .violated = own.violated,
                       .slack = own.slack};
      std::ranges::move(SiteFacts({&more, 1}), std::back_inserter(facts));
    }
    if (!site.violated.empty())
      facts.emplace_back(site.name, "violated: " + absl::StrJoin(site.violated, "; "));
    if (!site.binding.empty())
      facts.emplace_back(site.name, "binding: " + absl::StrJoin(site.binding, "; "));
    if (!site.slack.empty())
      facts.emplace_back(site.name, "not binding: " + absl::StrJoin(site.slack, "; "));
  }
  return facts;
}

}  // namespace cofit
