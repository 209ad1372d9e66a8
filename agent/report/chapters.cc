#include "agent/report/chapters.h"

#include <fmt/core.h>

#include "agent/report/documents.h"
#include "agent/report/finding_json.h"

namespace cofit {
namespace {

constexpr size_t kModelsSideBySide = 4;

// To about `digits` significant ones, and in fixed notation unless that would be very long.
std::string Rounded(double value, int digits = 3) {
  if (value == 0 || !std::isfinite(value)) return fmt::format("{:g}", value);
  const int power = static_cast<int>(std::floor(std::log10(std::abs(value))));
  return power < -5 || power > 9 ? fmt::format("{:.{}e}", value, digits - 1)
                                 : fmt::format("{:.{}f}", value, std::max(0, digits - 1 - power));
}

// With the decimals that give `unit` two significant digits.
std::string InUnitsOf(double value, double unit) {
  if (!(unit > 1e-5 && unit < 1e9)) return Rounded(value);
  return fmt::format("{:.{}f}", value,
                     std::max(0, 1 - static_cast<int>(std::floor(std::log10(unit)))));
}

std::string TestWords(const Json& test, const std::string& name) {
  const std::string p = PValue(test.at("p_value"));
  return fmt::format("{} = {:.2f} on {}{} df, p {}{}", name, test.at("statistic").get<double>(),
                     test.at("df").get<int>(),
                     test.contains("residual_df") ? " and " + Grouped(test["residual_df"]) : "",
                     p[0] == '<' ? "" : "= ", p);
}

// The lines of Table 1 for one column in one group, each with its label.
Facts DescribedLines(const Json& column, const Json& overall, int64_t rows) {
  const std::string name = overall.at("name");
  const int64_t missing = column.at("missing");
  Facts lines;
  if (overall.contains("counts")) {
    for (const auto& [label, count] : column.at("counts").items()) {
      const double share = 100 * count.get<double>() / static_cast<double>(rows - missing);
      lines.emplace_back(fmt::format("{}: {}, n (%)", name, label),
                         rows == missing ? "" : fmt::format("{} ({:.1f})", Grouped(count), share));
    }
  } else {
    const double unit = overall.value("sd", 0.0) / 3;
    const auto shown = [&](const Json& value) { return InUnitsOf(value, unit); };
    std::string mean, median;
    if (column.contains("sd"))
      mean = fmt::format("{} ({})", shown(column["mean"]), shown(column["sd"]));
    if (column.contains("quartiles")) {
      const Json& q = column["quartiles"];
      median = fmt::format("{} ({} to {})", shown(q[1]), shown(q[0]), shown(q[2]));
    }
    lines = {{name + ", mean (SD)", mean}, {name + ", median (IQR)", median}};
  }
  if (overall.at("missing") > 0) lines.emplace_back(name + ": missing, n", Grouped(missing));
  return lines;
}

void AddDescription(const Json& json, Chapter& chapter) {
  const Json& groups = json.at("groups");
  Grid grid = {{json.value("by", ""), {"rows"}, false}};
  for (const Json& group : groups) {
    GridColumn own{group.at("name"), {Grouped(group.at("rows"))}};
    for (size_t k = 0; k < group.at("columns").size(); ++k) {
      for (const auto& [label, cell] :
           DescribedLines(group["columns"][k], groups[0]["columns"][k], group["rows"])) {
        if (grid.size() == 1) grid[0].cells.push_back(label);
        own.cells.push_back(cell);
      }
    }
    grid.push_back(std::move(own));
  }
  chapter.exhibits.push_back({json.at("name"),
                              std::move(grid),
                              {},
                              "Percentages are of the rows that have a value. Quartiles are to "
                              "within a twentieth of the SD, or a few ranks."});
}

void DescribeCurves(const AnalysisSettings& analysis, const Json& json, Chapter& chapter) {
  const std::string& formula = analysis.model.formula.text;
  chapter.facts.emplace_back("formula", formula);
  if (json.contains("log_rank"))
    chapter.facts.emplace_back("log-rank test", TestWords(json["log_rank"], "chi-squared"));
  Grid grid = {{"group", {}, false}, {"time"},       {"at risk"}, {"events"},
               {"survival"},         {"std. error"}, {"2.5%"},    {"97.5%"}};
  for (const Json& group : json.at("groups")) {
    for (size_t k = 0; k < analysis.times.size(); ++k) {
      grid[0].cells.push_back(group.at("name"));
      grid[1].cells.push_back(fmt::format("{}", analysis.times[k]));
      grid[2].cells.push_back(Grouped(group.at("at_risk")[k]));
      grid[3].cells.push_back(Grouped(group.at("events")[k]));
      size_t column = 4;
      for (const char* key : {"survival", "std_error", "conf_low", "conf_high"})
        grid[column++].cells.push_back(
            group.at(key)[k].is_number() ? fmt::format("{:.3f}", group[key][k].get<double>()) : "");
    }
  }
  // The first argument of Surv() names the axis.
  const size_t open = formula.find('(') + 1;
  const std::string time = formula.substr(open, formula.find_first_of(",)", open) - open);
  chapter.exhibits = {{analysis.name,
                       {},
                       SurvivalFigure(json, time.find('(') == std::string::npos ? time : "time")},
                      {analysis.name,
                       std::move(grid),
                       {},
                       "Each line is of the interval that ends at its time. Those at risk are "
                       "counted at its start."}};
}

void DescribeValidation(const Json& json, Chapter& chapter) {
  const std::string name = json.at("name");
  chapter.facts.emplace_back(
      "model", fmt::format("{}, on {} in {} folds", json.at("model").get<std::string>(),
                           Counted(json.at("rows"), "row"), json.at("folds").get<int>()));
  for (const auto& [key, label] : {std::pair("auc", "AUC"),
                                   {"brier", "Brier score"},
                                   {"calibration_slope", "calibration slope"},
                                   {"rmse", "RMSE"},
                                   {"r_squared", "R-squared"}}) {
    if (json.contains(key)) chapter.facts.emplace_back(label, Rounded(json[key]));
  }
  if (!json.contains("calibration")) return;
  Grid grid = {{"rows"}, {"mean prediction"}, {"observed share"}};
  for (const Json& bin : json["calibration"]) {
    grid[0].cells.push_back(Grouped(std::llround(bin.at("rows").get<double>())));
    grid[1].cells.push_back(Rounded(bin.at("predicted")));
    grid[2].cells.push_back(Rounded(bin.at("observed")));
  }
  chapter.exhibits = {{name + ".roc", {}, RocFigure(json)},
                      {name + ".calibration", {}, CalibrationFigure(json)},
                      {name + ".calibration", std::move(grid)}};
}

Chapter ModelChapter(const std::string& name, const Result& model) {
  Chapter chapter{fmt::format("{}: {} on {}", name, model.labels.title, Counted(model.rows, "row")),
                  ModelFacts(model)};
  std::ranges::move(FitFacts(model), std::back_inserter(chapter.facts));
  // The first chapter has the derived columns, and a paper has no use for the objective.
  std::erase_if(chapter.facts, [](const auto& fact) {
    return fact.first == "derived" || fact.first == "objective";
  });
  chapter.exhibits = {
      {name, CoefficientGrid(model), {}, HasInference(model) ? kStarsKey : "", ToCsv(model)},
      {name + ".tests", TermGrid(model)},
      {name + ".forest", {}, ForestFigure(model)}};
  chapter.detail = true;
  return chapter;
}

std::string EstimateCell(const Result& model, const Coefficient& row) {
  const bool ratio = HasRatio(model, row);
  const auto place = [&](double value) { return ratio ? std::exp(value) : value; };
  if (!row.inference) return Rounded(place(row.estimate));
  const double low = place(row.inference->lower), high = place(row.inference->upper);
  const double unit = ratio ? std::min({high - low, low, 0.99}) : high - low;
  return fmt::format("{} ({} to {})", InUnitsOf(place(row.estimate), unit), InUnitsOf(low, unit),
                     InUnitsOf(high, unit));
}

Grid SideBySide(std::span<const std::pair<std::string, Result>> models) {
  std::vector<std::string> terms;
  for (const auto& [name, model] : models) {
    for (const Coefficient& row : model.coefficients) {
      // Beside ratios, a baseline or a threshold would be on another scale.
      const bool shown = model.labels.ratio.empty() || !row.formula_term.empty();
      if (shown && std::ranges::count(terms, row.term) == 0) terms.push_back(row.term);
    }
  }
  Grid grid = {{"term", terms, false}};
  grid[0].cells.insert(grid[0].cells.begin(), "");
  grid[0].cells.insert(grid[0].cells.end(), {"rows", "events", "AIC"});
  for (const auto& [name, model] : models) {
    GridColumn column{name,
                      {model.labels.ratio.empty() ? "estimate" : model.labels.ratio + " ratio"}};
    for (const std::string& term : terms) {
      const auto row = std::ranges::find(model.coefficients, term, &Coefficient::term);
      const bool shown = row != model.coefficients.end() &&
                         (model.labels.ratio.empty() || !row->formula_term.empty());
      column.cells.push_back(shown ? EstimateCell(model, *row) : "");
    }
    const FitStatistics& fit = model.statistics;
    column.cells.insert(column.cells.end(),
                        {Grouped(model.rows), fit.events ? Grouped(*fit.events) : "",
                         fit.aic ? fmt::format("{:.1f}", *fit.aic) : ""});
    grid.push_back(std::move(column));
  }
  // A last line that no model fills is left out.
  for (size_t line = grid[0].cells.size(); line-- > terms.size() + 1;) {
    if (!std::all_of(grid.begin() + 1, grid.end(),
                     [&](const GridColumn& one) { return one.cells[line].empty(); }))
      continue;
    for (GridColumn& column : grid)
      column.cells.erase(column.cells.begin() + static_cast<int64_t>(line));
  }
  return grid;
}

Chapter FlowChapter(const RowFlow& flow) {
  const Grid grid = {
      {"rows", {"read", "outside the subset", "incomplete", "used"}, false},
      {"all sites",
       {Grouped(flow.used + flow.outside_subset + flow.incomplete), Grouped(flow.outside_subset),
        Grouped(flow.incomplete), Grouped(flow.used)}}};
  return {.title = "Rows",
          .exhibits = {{".rows", {}, FlowFigure(flow)}, {".rows", grid}},
          .detail = true};
}

}  // namespace

std::vector<Chapter> ChaptersOf(const Result& result) {
  const Study& study = result.study;
  std::vector<Chapter> chapters = {FlowChapter(result.flow)};
  for (const auto& [column, source] : study.model.derive)
    chapters[0].facts.emplace_back("derived", column + " = " + source.text);
  if (!study.model.subsets.empty())
    chapters[0].facts.emplace_back("subset", SubsetText(study.model));
  std::vector<std::pair<std::string, Result>> models;
  size_t first_model = 0;
  for (size_t k = 0; k < result.findings.size(); ++k) {
    const AnalysisSettings& analysis = study.analyses[k];
    Chapter chapter{.title = analysis.name, .fault = FaultOf(result.findings[k])};
    if (chapter.fault.empty() && analysis.kind == AnalysisKind::kModel) {
      if (models.empty()) first_model = chapters.size();
      models.emplace_back(analysis.name, ModelResultOf(study, analysis, result.findings[k]));
      chapter = ModelChapter(analysis.name, models.back().second);
    } else if (chapter.fault.empty()) {
      const Json json = Json::parse(result.findings[k].json);
      if (!analysis.model.subsets.empty())
        chapter.facts.emplace_back("subset", SubsetText(analysis.model));
      if (analysis.kind == AnalysisKind::kDescribe) AddDescription(json, chapter);
      if (analysis.kind == AnalysisKind::kCurves) DescribeCurves(analysis, json, chapter);
      if (analysis.kind == AnalysisKind::kValidate) DescribeValidation(json, chapter);
      if (analysis.kind == AnalysisKind::kCompare) {
        chapter.facts.emplace_back(
            fmt::format("{} against {}", json["models"][1].get<std::string>(),
                        json["models"][0].get<std::string>()),
            TestWords(json, json.contains("residual_df") ? "F" : "likelihood-ratio chi-squared"));
      }
    }
    chapters.push_back(std::move(chapter));
  }
  if (models.empty()) return chapters;
  Chapter together{"Models side by side"};
  for (size_t first = 0; first < models.size(); first += kModelsSideBySide) {
    const auto some =
        std::span(models).subspan(first, std::min(kModelsSideBySide, models.size() - first));
    together.exhibits.push_back(
        {first == 0 ? ".models" : fmt::format(".models-{}", first / kModelsSideBySide + 1),
         SideBySide(some)});
  }
  together.exhibits.back().note = "In brackets, 95% Wald intervals.";
  chapters.insert(chapters.begin() + static_cast<int64_t>(first_model), std::move(together));
  return chapters;
}

}  // namespace cofit
