// Figures as SVG that stands alone or goes inside HTML. All text is escaped.
//
//   Panel panel{.x = {.label = "iteration"}, .y = {.label = "error", .log = true}};
//   panel.Line(points, SeriesStyle(0), "newton");
//   const std::string svg = ToSvg("Convergence", {panel});
#ifndef COFIT_AGENT_REPORT_PLOT_FIGURE_H_
#define COFIT_AGENT_REPORT_PLOT_FIGURE_H_

#include <string>
#include <string_view>
#include <vector>

#include "agent/report/plot/axis.h"
#include "agent/report/plot/svg.h"

namespace cofit::plot {

enum class Legend { kBelow, kTopRight, kTopLeft, kBottomRight, kBottomLeft };

struct Shape {
  enum Kind { kLine, kMarkers, kPolygon, kVerticalRule };

  Kind kind = kLine;
  std::vector<Point> points;
  Style style;
  std::string label;
};

struct Note {
  Point at;
  std::string text;
  TextStyle style;
  Point offset;
};

// A line of a table under the x axis. Each cell stands at a value of x.
struct FooterRow {
  std::string label;
  std::vector<std::pair<double, std::string>> cells = {};
};

// One pair of axes. Points are in the data's coordinates. Shapes are cut off at the frame, and
// drawn in order; markers and text lie above them. A shape with a label is in the legend.
struct Panel {
  std::string title;
  Axis x;
  Axis y;
  // Of the frame, in pixels. For true shapes, give both axes' ends in the same proportion.
  double width = 360;
  double height = 240;
  bool frame = true;  // Without it there are no ticks or grid either.
  bool grid = true;
  Legend legend = Legend::kBelow;
  std::string footer_title;
  std::vector<FooterRow> footer;  // Not with a legend below.
  std::vector<Shape> shapes;
  std::vector<Note> notes;

  // Has a marker at each point if the style has one. A point that an axis cannot show is a gap.
  void Line(std::vector<Point> points, Style style, std::string label = "");
  void Markers(std::vector<Point> points, Style style, std::string label = "");
  void Polygon(std::vector<Point> corners, Style style, std::string label = "");
  void Rectangle(Point corner, Point opposite, Style style, std::string label = "");
  void VerticalRule(double at, Style style, std::string label = "");

  // `offset` is in pixels, rightwards and upwards. Text does not widen the axes.
  void Text(Point at, std::string text, TextStyle style = {}, Point offset = {});
};

// The panels in rows of `columns`. The description is for those who cannot see the figure.
std::string ToSvg(std::string_view description, const std::vector<Panel>& panels, int columns = 1);

}  // namespace cofit::plot

#endif  // COFIT_AGENT_REPORT_PLOT_FIGURE_H_
