#include "agent/plan/quartiles.h"

#include <map>

namespace cofit {
namespace {

// With fewer, the quartiles would be made of the least and the greatest values.
constexpr double kLeastRowsForQuartiles = 10;
// The values beside a quartile lie within the root of 3 deviations of the mean, by Cantelli's
// bound.
constexpr double kQuartileReach = 1.8;
constexpr double kStepsInADeviation = 11;
constexpr size_t kMostGridPoints = 90;

// A search's grid, and the pooled number of rows at or below each point.
struct CountGrid {
  explicit CountGrid(const QuartileSearch& search) {
    if (search.rows < kLeastRowsForQuartiles || search.deviation == 0) return;
    // Whole numbers get cells of whole widths, and so exact quartiles if their spread is small.
    const bool whole = search.whole && std::abs(search.mean) < 1e14;
    step = search.deviation / kStepsInADeviation;
    first = search.mean - kQuartileReach * search.deviation;
    if (whole)
      std::tie(step, first) = std::pair(std::max(1.0, std::floor(step)), std::floor(first) - 0.5);
    counts.resize(
        std::min(kMostGridPoints,
                 static_cast<size_t>((2 * kQuartileReach * search.deviation + whole) / step) + 3));
    for (const double p : {0.25, 0.5, 0.75}) places.push_back(1 + (search.rows - 1) * p);
  }

  double Point(size_t k) const { return first + step * static_cast<double>(k); }

  // The points at which a count may yet be on either side of a rank, the likeliest first.
  std::vector<size_t> InDoubt(double slack) const {
    std::multimap<double, size_t> doubts;
    for (size_t k = 0; k < counts.size(); ++k) {
      double nearest = INFINITY;
      for (const double place : places) {
        for (const double rank : {std::floor(place), std::ceil(place)})
          nearest = std::min(nearest, std::abs(counts[k] - (rank - 0.5)));
      }
      if (nearest < slack) doubts.emplace(nearest, k);
    }
    std::vector<size_t> points;
    for (const auto& [distance, k] : doubts) points.push_back(k);
    return points;
  }

  // The middle of the cell that holds the row of this rank.
  double ValueAt(double rank) const {
    size_t k = 0;
    while (k + 1 < counts.size() && counts[k] < rank) ++k;
    return Point(k) - step / 2;
  }

  double first = 0, step = 0;
  std::vector<double> counts;
  std::vector<double> places;  // The rank of each quartile, which may lie between two.
};

int64_t RowsUpTo(const std::vector<double>& sorted, double point) {
  return std::ranges::upper_bound(sorted, point) - sorted.begin();
}

// Gives counts of one group's rows, of which any two are equal or `least` apart.
class GuardedCounts {
 public:
  GuardedCounts(const std::vector<double>& sorted, int64_t least)
      : sorted_(sorted), least_(least), given_{0, std::ssize(sorted)} {}

  double UpTo(double point) {
    const int64_t count = RowsUpTo(sorted_, point);
    const int64_t nearest =
        std::ranges::min(given_, {}, [&](int64_t earlier) { return std::abs(earlier - count); });
    return static_cast<double>(std::abs(nearest - count) < least_ ? nearest
                                                                  : given_.emplace_back(count));
  }

 private:
  const std::vector<double>& sorted_;
  int64_t least_;
  std::vector<int64_t> given_;
};

// The groups whose rows a search is of.
std::pair<size_t, size_t> GroupsOf(const ColumnQuartiles& column, size_t search) {
  return search < column.own.size() ? std::pair(search, search + 1)
                                    : std::pair(size_t{0}, column.own.size());
}

}  // namespace

size_t LongestQuartilesSum(size_t searches) { return searches * kMostGridPoints; }

Task<void> FindQuartiles(Network& network, std::vector<ColumnQuartiles>& columns, int64_t least,
                         double slack, bool guarded) {
  std::vector<CountGrid> grids;
  std::vector<double> shares;
  for (const ColumnQuartiles& column : columns) {
    for (size_t s = 0; s < column.searches.size(); ++s) {
      const CountGrid& grid = grids.emplace_back(column.searches[s]);
      for (size_t k = 0; k < grid.counts.size(); ++k) {
        int64_t count = 0;
        for (auto [g, end] = GroupsOf(column, s); g < end; ++g)
          count += RowsUpTo(column.own[g], grid.Point(k));
        const int64_t rounded = (count + least / 2) / least * least;
        shares.push_back(static_cast<double>(rounded));
      }
    }
  }
  if (!shares.empty()) co_await network.Sum(kQuartilesTopic, shares);
  const double* next = shares.data();
  for (CountGrid& grid : grids) {
    for (double& count : grid.counts) count = *next++;
  }

  // All rows are counted through their groups, so that no difference from those tells more.
  shares.clear();
  std::vector<double*> doubtful;
  CountGrid* grid = grids.data();
  for (const ColumnQuartiles& column : columns) {
    std::vector<GuardedCounts> groups;
    for (const std::vector<double>& sorted : column.own)
      groups.emplace_back(sorted, guarded ? least : 1);
    for (size_t s = 0; s < column.searches.size(); ++s, ++grid) {
      for (const size_t k : grid->InDoubt(slack)) {
        doubtful.push_back(&grid->counts[k]);
        shares.push_back(0);
        for (auto [g, end] = GroupsOf(column, s); g < end; ++g)
          shares.back() += groups[g].UpTo(grid->Point(k));
      }
    }
  }
  if (!shares.empty()) co_await network.Sum(kQuartilesTopic, shares);
  for (size_t k = 0; k < shares.size(); ++k) *doubtful[k] = shares[k];

  grid = grids.data();
  for (ColumnQuartiles& column : columns) {
    for (QuartileSearch& search : column.searches) {
      if (search.rows >= kLeastRowsForQuartiles && search.deviation == 0)
        search.quartiles.assign(3, search.mean);
      for (const double place : grid->places)
        search.quartiles.push_back(std::lerp(grid->ValueAt(std::floor(place)),
                                             grid->ValueAt(std::ceil(place)),
                                             place - std::floor(place)));
      ++grid;
    }
  }
}

}  // namespace cofit
