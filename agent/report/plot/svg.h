// SVG elements in pixels, and users' text made safe to show.
#ifndef COFIT_AGENT_REPORT_PLOT_SVG_H_
#define COFIT_AGENT_REPORT_PLOT_SVG_H_

#include <span>
#include <string>
#include <string_view>

namespace cofit::plot {

inline constexpr char kInk[] = "#222b35";
inline constexpr char kGrey[] = "#8a94a0";
inline constexpr double kFontSize = 12;

struct Point {
  double x = 0;
  double y = 0;
};

enum class Marker { kNone, kCircle, kSquare, kTriangle, kDiamond };
enum class Anchor { kStart, kMiddle, kEnd };

struct Style {
  std::string stroke = kInk;
  std::string fill = "none";  // Of a closed shape, or of a marker, which is otherwise solid.
  double width = 1.5;
  std::string dash;  // Lengths of dashes and gaps: "6 3".
  double fill_opacity = 1;
  Marker marker = Marker::kNone;
  double marker_size = 3.5;  // The radius.
};

// Okabe and Ito's colours, each with a dash of its own, so that series also differ in grey print.
Style SeriesStyle(int index);

struct TextStyle {
  Anchor anchor = Anchor::kMiddle;
  std::string colour = kInk;
  double size = kFontSize;
  bool bold = false;
  double angle = 0;  // Degrees, clockwise.
};

// Valid UTF-8 on one line: control characters become spaces, and stray bytes U+FFFD.
std::string Printable(std::string_view text);
// Printable text that stays text in an element or a quoted attribute, of SVG or HTML.
std::string Escape(std::string_view text);
size_t CountCharacters(std::string_view text);
// At most `most` characters, with an ellipsis for the middle: names often differ only at one end.
std::string Shorten(std::string_view text, size_t most);
// An estimate, since the viewer chooses the font.
double TextWidth(std::string_view text);

// A point that is not finite breaks the path.
std::string PathElement(std::span<const Point> points, const Style& style, bool closed = false);
std::string MarkerElement(Point at, const Style& style);
// `at.y` is the middle of the line. `exponent` follows the text, raised.
std::string TextElement(Point at, std::string_view text, const TextStyle& style = {},
                        std::string_view exponent = "");

}  // namespace cofit::plot

#endif  // COFIT_AGENT_REPORT_PLOT_SVG_H_
