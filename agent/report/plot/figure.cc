#include "agent/report/plot/figure.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace cofit::plot {
namespace {

constexpr double kLineHeight = 18;
constexpr double kSwatch = 28;
constexpr double kRightMargin = 20;
constexpr double kFooterGap = 34;
constexpr double kNowhere = std::numeric_limits<double>::quiet_NaN();

std::string Segment(Point from, Point to, const Style& style) {
  return PathElement(std::vector{from, to}, style);
}

std::string Box(Point low, Point high, const Style& style) {
  return PathElement(std::vector{low, {high.x, low.y}, high, {low.x, high.y}}, style, true);
}

Style Unfilled(Style style) {
  style.fill = "none";
  return style;
}

Scale FitScale(const Panel& panel, const Axis& axis, double Point::*coordinate, double length) {
  std::vector<double> values;
  for (const Shape& shape : panel.shapes) {
    for (const Point& point : shape.points) values.push_back(point.*coordinate);
  }
  return Scale(axis, values, length);
}

// Draws one panel, with the origin at the top left corner of its frame.
class Painter {
 public:
  explicit Painter(const Panel& panel)
      : panel_(panel),
        x_(FitScale(panel, panel.x, &Point::x, panel.width)),
        y_(FitScale(panel, panel.y, &Point::y, panel.height)) {
    PlaceLegend();
  }

  double Left() const {
    if (!panel_.frame) return kRightMargin;
    double widest = 0;
    for (const Tick& tick : y_.ticks())
      widest = std::max(widest, TextWidth(tick.label) + 0.6 * TextWidth(tick.exponent));
    double labels = 0;
    for (const FooterRow& row : panel_.footer)
      labels = std::max(labels, std::ceil(TextWidth(row.label)) + kFooterGap + 4);
    return std::max(labels, std::ceil(widest) + (panel_.y.label.empty() ? 14 : 36));
  }
  double Top() const { return panel_.title.empty() ? 10 : 32; }
  double Bottom() const {
    const double footer =
        panel_.footer.empty() ? 0 : kLineHeight * static_cast<double>(panel_.footer.size() + 1) + 6;
    return std::max(BelowAxis() + footer, legend_end_ - panel_.height) + 4;
  }

  std::string Paint() const {
    const TextStyle title{.anchor = panel_.frame ? Anchor::kStart : Anchor::kMiddle,
                          .size = kFontSize + 1,
                          .bold = true};
    return TextElement({panel_.frame ? 0 : panel_.width / 2, -15}, panel_.title, title) +
           (panel_.frame ? Axes() : "") + Shapes() + Overlay() + LegendElements() + Footer();
  }

 private:
  Point Pixel(Point point) const { return {x_(point.x), panel_.height - y_(point.y)}; }
  double BelowAxis() const { return !panel_.frame ? 4 : panel_.x.label.empty() ? 24 : 44; }

  // Below the frame entries flow in rows; inside it they form one column.
  void PlaceLegend() {
    Point next{0, panel_.height + BelowAxis() + kLineHeight / 2};
    for (const Shape& shape : panel_.shapes) {
      if (shape.label.empty()) continue;
      const double width = kSwatch + TextWidth(shape.label) + 16;
      if (next.x > 0 && next.x + width > panel_.width) next = {0, next.y + kLineHeight};
      entries_.emplace_back(&shape, next);
      next.x += width;
      legend_width_ = std::max(legend_width_, width);
    }
    const Legend place = panel_.legend;
    if (place == Legend::kBelow) {
      if (!entries_.empty()) legend_end_ = next.y + kLineHeight / 2;
      return;
    }
    const bool left = place == Legend::kTopLeft || place == Legend::kBottomLeft;
    const bool top = place == Legend::kTopLeft || place == Legend::kTopRight;
    next = {left ? 14 : panel_.width - legend_width_ - 4,
            top ? 20 : panel_.height - 2 - kLineHeight * static_cast<double>(entries_.size())};
    for (auto& entry : entries_) {
      entry.second = next;
      next.y += kLineHeight;
    }
  }

  std::string Axes() const {
    const Style grid{.stroke = "#e6e9ed", .width = 1}, rule{.stroke = kGrey, .width = 1};
    const double width = panel_.width, height = panel_.height;
    std::string svg;
    for (const Tick& tick : x_.ticks()) {
      const double x = x_(tick.value);
      if (panel_.grid && !tick.label.empty()) svg += Segment({x, 0}, {x, height}, grid);
      svg += Segment({x, height}, {x, height + (tick.label.empty() ? 2.5 : 5)}, rule);
      svg += TextElement({x, height + 16}, tick.label, {}, tick.exponent);
    }
    for (const Tick& tick : y_.ticks()) {
      const double y = height - y_(tick.value);
      if (panel_.grid && !tick.label.empty()) svg += Segment({0, y}, {width, y}, grid);
      svg += Segment({0, y}, {tick.label.empty() ? -2.5 : -5, y}, rule);
      svg += TextElement({-8, y}, tick.label, {.anchor = Anchor::kEnd}, tick.exponent);
    }
    return svg + Box({0, 0}, {width, height}, rule) +
           TextElement({width / 2, height + 36}, panel_.x.label) +
           TextElement({12 - Left(), height / 2}, panel_.y.label, {.angle = -90});
  }

  std::string Draw(const Shape& shape) const {
    std::vector<Point> pixels;
    for (const Point& point : shape.points) pixels.push_back(Pixel(point));
    switch (shape.kind) {
      case Shape::kLine:
        return PathElement(pixels, Unfilled(shape.style));
      case Shape::kPolygon:
        return PathElement(pixels, shape.style, true);
      case Shape::kVerticalRule:
        return Segment({pixels[0].x, 0}, {pixels[0].x, panel_.height}, shape.style);
      case Shape::kMarkers:
        break;
    }
    return "";
  }

  // An inner <svg> clips without an id, which could clash with another figure's on one page.
  std::string Shapes() const {
    std::string svg =
        fmt::format("<svg width=\"{}\" height=\"{}\">\n", panel_.width, panel_.height);
    for (const Shape& shape : panel_.shapes) svg += Draw(shape);
    return svg + "</svg>\n";
  }

  std::string Overlay() const {
    const auto inside = [&](Point point) { return x_.Contains(point.x) && y_.Contains(point.y); };
    std::string svg;
    for (const Shape& shape : panel_.shapes) {
      for (const Point& point : shape.points) {
        if (inside(point)) svg += MarkerElement(Pixel(point), shape.style);
      }
    }
    for (const Note& note : panel_.notes) {
      if (!inside(note.at)) continue;
      const Point at = Pixel(note.at);
      svg += TextElement({at.x + note.offset.x, at.y - note.offset.y}, note.text, note.style);
    }
    return svg;
  }

  std::string Footer() const {
    double y = panel_.height + BelowAxis() + kLineHeight / 2;
    std::string svg =
        TextElement({4 - Left(), y}, panel_.footer_title, {.anchor = Anchor::kStart, .bold = true});
    for (const auto& [label, cells] : panel_.footer) {
      svg += TextElement({4 - Left(), y += kLineHeight}, label, {.anchor = Anchor::kStart});
      for (const auto& [x, text] : cells) svg += TextElement({x_(x), y}, text);
    }
    return svg;
  }

  std::string LegendElements() const {
    std::string svg;
    if (!entries_.empty() && panel_.legend != Legend::kBelow) {
      const Point first = entries_.front().second, last = entries_.back().second;
      svg += Box({first.x - 6, first.y - 12}, {first.x + legend_width_ - 4, last.y + 12},
                 {.stroke = "#d5dae0", .fill = "white", .width = 1, .fill_opacity = 0.9});
    }
    for (const auto& [shape, at] : entries_) {
      if (shape->kind == Shape::kPolygon) {
        svg += Box({at.x + 4, at.y - 5}, {at.x + kSwatch - 4, at.y + 5}, shape->style);
      } else if (shape->kind != Shape::kMarkers) {
        svg += Segment(at, {at.x + kSwatch, at.y}, shape->style);
      }
      svg += MarkerElement({at.x + kSwatch / 2, at.y}, shape->style);
      svg += TextElement({at.x + kSwatch + 6, at.y}, shape->label, {.anchor = Anchor::kStart});
    }
    return svg;
  }

  const Panel& panel_;
  Scale x_;
  Scale y_;
  std::vector<std::pair<const Shape*, Point>> entries_;
  double legend_width_ = 0;
  double legend_end_ = 0;
};

}  // namespace

void Panel::Line(std::vector<Point> points, Style style, std::string label) {
  shapes.push_back({Shape::kLine, std::move(points), std::move(style), std::move(label)});
}

void Panel::Markers(std::vector<Point> points, Style style, std::string label) {
  if (style.marker == Marker::kNone) style.marker = Marker::kCircle;
  shapes.push_back({Shape::kMarkers, std::move(points), std::move(style), std::move(label)});
}

void Panel::Polygon(std::vector<Point> corners, Style style, std::string label) {
  shapes.push_back({Shape::kPolygon, std::move(corners), std::move(style), std::move(label)});
}

void Panel::Rectangle(Point corner, Point opposite, Style style, std::string label) {
  Polygon({corner, {opposite.x, corner.y}, opposite, {corner.x, opposite.y}}, std::move(style),
          std::move(label));
}

void Panel::VerticalRule(double at, Style style, std::string label) {
  shapes.push_back({Shape::kVerticalRule, {{at, kNowhere}}, std::move(style), std::move(label)});
}

void Panel::Text(Point at, std::string text, TextStyle style, Point offset) {
  notes.push_back({at, std::move(text), std::move(style), offset});
}

std::string ToSvg(std::string_view description, const std::vector<Panel>& panels, int columns) {
  // All cells have the same margins, so that the frames line up.
  const std::vector<Painter> painters(panels.begin(), panels.end());
  double left = 0, top = 0, width = 0, height = 0;
  for (size_t i = 0; i < panels.size(); ++i) {
    left = std::max(left, painters[i].Left());
    top = std::max(top, painters[i].Top());
    width = std::max(width, panels[i].width + kRightMargin);
    height = std::max(height, panels[i].height + painters[i].Bottom());
  }
  const int count = static_cast<int>(panels.size());
  columns = std::clamp(columns, 1, std::max(count, 1));
  const int rows = (count + columns - 1) / columns;
  std::string svg = fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0}\" height=\"{1}\" "
      "viewBox=\"0 0 {0} {1}\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" "
      "stroke-linejoin=\"round\">\n<title>{2}</title>\n"
      "<rect width=\"{0}\" height=\"{1}\" fill=\"white\"/>\n",
      columns * (left + width), rows * (top + height), Escape(description));
  for (int i = 0; i < count; ++i) {
    const int row = i / columns, column = i % columns;
    svg += fmt::format("<g transform=\"translate({} {})\">\n{}</g>\n",
                       left + column * (left + width) + 0.5, top + row * (top + height) + 0.5,
                       painters[i].Paint());
  }
  return svg + "</svg>\n";
}

}  // namespace cofit::plot
