#include "agent/report/plot/svg.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "absl/strings/str_replace.h"
#include "common/text.h"

namespace cofit::plot {
namespace {

bool StartsCharacter(char byte) { return (byte & 0xC0) != 0x80; }

std::string Paint(const Style& style) {
  std::string paint = fmt::format(R"(fill="{}" stroke="{}" stroke-width="{}")", Escape(style.fill),
                                  Escape(style.stroke), style.width);
  if (!style.dash.empty()) paint += fmt::format(R"( stroke-dasharray="{}")", Escape(style.dash));
  if (style.fill_opacity < 1) paint += fmt::format(R"( fill-opacity="{}")", style.fill_opacity);
  return paint;
}

}  // namespace

Style SeriesStyle(int index) {
  constexpr std::array kColours = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                   "#e69f00", "#56b4e9", "#000000"};
  constexpr std::array kDashes = {"", "7 3", "2 2.5", "9 3 2 3", "4 4", "12 3"};
  return {.stroke = kColours[index % kColours.size()],
          .width = 1.8,
          .dash = kDashes[index % kDashes.size()]};
}

std::string Printable(std::string_view text) {
  std::string clean;
  while (!text.empty()) {
    const size_t length = FirstCharacter(text).length;
    const bool control = length == 1 && (text[0] < ' ' || text[0] == '\x7f');
    clean += length == 0 ? "\uFFFD" : control ? " " : text.substr(0, length);
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return clean;
}

std::string Escape(std::string_view text) {
  return absl::StrReplaceAll(
      Printable(text),
      {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

size_t CountCharacters(std::string_view text) {
  return std::count_if(text.begin(), text.end(), StartsCharacter);
}

std::string Shorten(std::string_view text, size_t most) {
  std::string clean = Printable(text);
  std::vector<size_t> starts;
  for (size_t i = 0; i < clean.size(); ++i) {
    if (StartsCharacter(clean[i])) starts.push_back(i);
  }
  if (starts.size() <= most || most < 3) return clean;
  return clean.substr(0, starts[most / 2]) + "…" +
         clean.substr(starts[starts.size() - (most - 1) / 2]);
}

double TextWidth(std::string_view text) {
  // Characters of three bytes or more are mostly twice as wide.
  return 0.56 * kFontSize * static_cast<double>(CountCharacters(text) + text.size()) / 2;
}

std::string PathElement(std::span<const Point> points, const Style& style, bool closed) {
  std::string path;
  bool drawing = false;
  for (const Point& point : points) {
    const bool finite = std::isfinite(point.x) && std::isfinite(point.y);
    if (finite) path += fmt::format("{}{:.2f} {:.2f}", drawing ? 'L' : 'M', point.x, point.y);
    drawing = finite;
  }
  if (path.empty()) return "";
  return fmt::format("<path d=\"{}{}\" {}/>\n", path, closed ? "Z" : "", Paint(style));
}

std::string MarkerElement(Point at, const Style& style) {
  Style solid = style;
  solid.dash.clear();
  if (solid.fill == "none") solid.fill = style.stroke;
  const double r = style.marker_size;
  std::vector<Point> corners;
  switch (style.marker) {
    case Marker::kNone:
      return "";
    case Marker::kCircle:
      return fmt::format("<circle cx=\"{:.2f}\" cy=\"{:.2f}\" r=\"{}\" {}/>\n", at.x, at.y, r,
                         Paint(solid));
    case Marker::kSquare:
      corners = {{-0.9, -0.9}, {0.9, -0.9}, {0.9, 0.9}, {-0.9, 0.9}};
      break;
    case Marker::kTriangle:
      corners = {{0, -1.2}, {1.1, 0.7}, {-1.1, 0.7}};
      break;
    case Marker::kDiamond:
      corners = {{0, -1.2}, {1.2, 0}, {0, 1.2}, {-1.2, 0}};
  }
  for (Point& corner : corners) corner = {at.x + r * corner.x, at.y + r * corner.y};
  return PathElement(corners, solid, true);
}

std::string TextElement(Point at, std::string_view text, const TextStyle& style,
                        std::string_view exponent) {
  if (text.empty()) return "";
  constexpr std::array kAnchors = {"start", "middle", "end"};
  std::string element =
      fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" font-size="{}" fill="{}")", at.x,
                  at.y + 0.35 * style.size, kAnchors[static_cast<int>(style.anchor)], style.size,
                  Escape(style.colour));
  if (style.bold) element += R"( font-weight="bold")";
  if (style.angle != 0) {
    element += fmt::format(" transform=\"rotate({:.1f} {:.1f} {:.1f})\"", style.angle, at.x, at.y);
  }
  element += ">" + Escape(text);
  if (!exponent.empty()) {
    element += fmt::format(R"(<tspan dy="-5" font-size="{}">{}</tspan>)", 0.75 * style.size,
                           Escape(exponent));
  }
  return element + "</text>\n";
}

}  // namespace cofit::plot
