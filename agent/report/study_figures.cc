// The figures of a study of several analyses, but for forest plots.
#include <fmt/core.h>

#include "agent/report/chapters.h"
#include "agent/report/plot/figure.h"

namespace cofit {
namespace {

// The last value is drawn on by this share of the time axis, so that it shows.
constexpr double kLastStep = 0.05;

plot::Style Diagonal() { return {.stroke = plot::kGrey, .width = 1, .dash = "4 3"}; }

// From 1 at the origin, with a step at each time. It ends where no row is left, or no value.
std::vector<plot::Point> Steps(const Json& group, const char* key, const std::vector<double>& times,
                               double origin) {
  std::vector<plot::Point> points = {{origin, 1}};
  for (size_t k = 0; k < times.size() && group.at("at_risk")[k] > 0; ++k) {
    points.push_back({times[k], points.back().y});
    if (!group.at(key)[k].is_number()) break;
    points.push_back({times[k], group[key][k]});
    if (k + 1 == times.size())
      points.push_back({times[k] + (times[k] - origin) * kLastStep, points.back().y});
  }
  return points;
}

}  // namespace

Figure FlowFigure(const RowFlow& flow) {
  plot::Panel panel{.x = {.low = 0, .high = 480},
                    .y = {.low = 0, .high = 170},
                    .width = 480,
                    .height = 170,
                    .frame = false};
  const auto box = [&](plot::Point middle, double width, const std::vector<std::string>& lines) {
    const double height = 9.0 * static_cast<double>(lines.size()) + 9;
    panel.Rectangle({middle.x - width, middle.y - height}, {middle.x + width, middle.y + height},
                    {.fill = "white", .width = 1});
    double y = middle.y + height;
    for (const std::string& line : lines) panel.Text({middle.x, y -= 18}, line);
  };
  std::vector<std::string> lost;
  if (flow.outside_subset > 0) lost.push_back(Grouped(flow.outside_subset) + " outside the subset");
  if (flow.incomplete > 0) lost.push_back(Grouped(flow.incomplete) + " with a missing value");
  if (lost.empty()) lost.emplace_back("none left out");
  panel.Line({{95, 150}, {95, 20}}, {.width = 1});
  panel.Line({{95, 85}, {360, 85}}, {.width = 1});
  panel.Polygon({{91, 47}, {99, 47}, {95, 39}}, {.fill = plot::kInk, .width = 1});
  panel.Polygon({{241, 81}, {241, 89}, {249, 85}}, {.fill = plot::kInk, .width = 1});
  box({95, 150}, 92, {Counted(flow.used + flow.outside_subset + flow.incomplete, "row") + " read"});
  box({360, 85}, 110, lost);
  box({95, 20}, 92, {Counted(flow.used, "row") + " used"});
  return {plot::ToSvg("The flow of rows, from read to used", {panel}),
          "The rows of all sites. A site that left out fewer rows than its policy lets it show has "
          "counted the least that it may."};
}

Figure SurvivalFigure(const Json& curves, const std::string& time) {
  constexpr size_t kMostTicks = 12;
  const std::vector<double> times = curves.at("times");
  const double origin = times[0] > 0 ? 0 : times[0] - (times.back() - times[0] + 1) / 10;
  const double span = times.back() - origin;
  plot::Panel panel{.x = {.label = time, .low = origin, .high = times.back() + span * kLastStep},
                    .y = {.label = "survival", .low = 0, .high = 1.01},
                    .width = 560,
                    .height = 320,
                    .grid = false,
                    .legend = plot::Legend::kBottomLeft,
                    .footer_title = "number at risk"};
  // Those at risk in an interval stand under its start.
  std::vector<size_t> shown;
  for (size_t k = 0; k <= times.size(); ++k) {
    const double at = k == 0 ? origin : times[k - 1];
    if (k > 0 && at - panel.x.ticks.back().value < span / kMostTicks) continue;
    panel.x.ticks.push_back({at, fmt::format("{:g}", at)});
    if (k < times.size()) shown.push_back(k);
  }
  int index = 0;
  for (const Json& group : curves.at("groups")) {
    std::vector<plot::Point> band = Steps(group, "conf_high", times, origin);
    const std::vector<plot::Point> low = Steps(group, "conf_low", times, origin);
    band.insert(band.end(), low.rbegin(), low.rend());
    panel.Polygon(
        band, {.stroke = "none", .fill = plot::SeriesStyle(index++).stroke, .fill_opacity = 0.14});
  }
  index = 0;
  for (const Json& group : curves["groups"]) {
    const std::string name = plot::Shorten(group.at("name").get<std::string>(), 24);
    const plot::Style style = plot::SeriesStyle(index++);
    panel.Line(Steps(group, "survival", times, origin), style,
               curves["groups"].size() > 1 ? name : "");
    plot::FooterRow& row = panel.footer.emplace_back(plot::FooterRow{name});
    for (const size_t k : shown)
      row.cells.push_back({k == 0 ? origin : times[k - 1], Grouped(group["at_risk"][k])});
  }
  return {plot::ToSvg("Survival curves", {panel}),
          "Kaplan-Meier estimates with 95% bands. Each time is rounded up to the grid, so the "
          "curves step only there."};
}

Figure RocFigure(const Json& validation) {
  plot::Panel panel{.x = {.label = "1 - specificity", .low = 0, .high = 1},
                    .y = {.label = "sensitivity", .low = 0, .high = 1},
                    .width = 320,
                    .height = 320,
                    .grid = false};
  const Json& roc = validation.at("roc");
  std::vector<plot::Point> points;
  for (size_t k = 0; k < roc.at("true_positive_rate").size(); ++k)
    points.push_back({roc["false_positive_rate"][k], roc["true_positive_rate"][k]});
  panel.Line({{0, 0}, {1, 1}}, Diagonal());
  panel.Line(points, plot::SeriesStyle(0));
  panel.Text({0.95, 0.07}, fmt::format("AUC {:.3f}", validation.at("auc").get<double>()),
             {.anchor = plot::Anchor::kEnd});
  return {plot::ToSvg("ROC curve", {panel}), "The ROC curve of the out-of-fold predictions."};
}

Figure CalibrationFigure(const Json& validation) {
  double most = 0;
  plot::Panel panel{.width = 320, .height = 320, .grid = false};
  panel.Line({{0, 0}, {1, 1}}, Diagonal());
  for (const Json& bin : validation.at("calibration")) {
    const double n = bin.at("rows"), x = bin.at("predicted"), y = bin.at("observed"),
                 z2 = 1.96 * 1.96;
    // Wilson's interval.
    const double middle = (y * n + z2 / 2) / (n + z2),
                 margin = std::sqrt(z2 * (n * y * (1 - y) + z2 / 4)) / (n + z2);
    panel.Line({{x, middle - margin}, {x, middle + margin}}, plot::SeriesStyle(0));
    panel.Markers({{x, y}}, plot::SeriesStyle(0));
    most = std::max({most, x, middle + margin});
  }
  most = most > 0.7 ? 1 : 1.1 * most;
  panel.x = {.label = "mean prediction", .low = 0, .high = most};
  panel.y = {.label = "observed share", .low = 0, .high = most};
  return {plot::ToSvg("Calibration plot", {panel}),
          "Calibration by tenths of the predictions, with 95% intervals."};
}

}  // namespace cofit
