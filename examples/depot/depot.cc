// Where should a shared depot stand? Each firm knows only its own shops, and its cost is the sum of
// the distances to them. Its set is the disc that lies within 6 km of its first shop.
#include <cmath>
#include <complex>
#include <fstream>
#include <stdexcept>

#include "cofit/program.h"

using Point = std::complex<double>;

struct Distances : cofit::Cost {
  double Value(std::span<const double> x) const override {
    double sum = 0;
    for (const Point shop : shops) sum += std::abs(Point(x[0], x[1]) - shop);
    return sum;
  }
  void Subgradient(std::span<const double> x, std::span<double> g) const override {
    Point sum;
    for (const Point shop : shops) {
      const Point away = Point(x[0], x[1]) - shop;
      if (away != Point()) sum += away / std::abs(away);
    }
    g[0] = sum.real();
    g[1] = sum.imag();
  }
  std::vector<Point> shops;
};

struct Disc : cofit::ConvexSet {
  explicit Disc(Point centre) : centre(centre) {}
  void Project(std::span<double> x) override {
    const Point away = Point(x[0], x[1]) - centre;
    if (std::abs(away) <= 6) return;
    x[0] = centre.real() + 6 * away.real() / std::abs(away);
    x[1] = centre.imag() + 6 * away.imag() / std::abs(away);
  }
  Point centre;
};

int main(int argc, char** argv) {
  return cofit::Main(argc, argv, [](const cofit::SiteInfo& site) {
    if (site.variables.size() != 2) throw std::runtime_error("a place has two variables");
    auto cost = std::make_unique<Distances>();
    std::ifstream file(site.data);
    for (double east = 0, north = 0; file >> east >> north;) cost->shops.emplace_back(east, north);
    if (cost->shops.empty()) throw std::runtime_error("no shop was read");
    auto set = std::make_unique<Disc>(cost->shops[0]);
    return cofit::Problem{std::move(cost), std::move(set)};
  });
}
