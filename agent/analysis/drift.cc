#include "agent/analysis/drift.h"

#include <fmt/core.h>

#include <map>

#include "agent/design/row_pass.h"

namespace cofit {
namespace {

constexpr double kMostSpreadRatio = 5;
constexpr double kMostMeanGap = 4;  // In the larger of the two standard deviations.

// A column's sums about its pooled mean.
class OwnColumn {
 public:
  explicit OwnColumn(double centre) : centre_(centre) {}

  void Add(View values, View weights, Upcoming& upcoming) {
    const auto x = AsVector(values).array();
    if (only_levels_) only_levels_ = (x * (x - 1)).abs().sum() == 0;
    const CentredSums sums = SumAbout(values, centre_, weights, upcoming);
    weight_ += sums.weight;
    sum_ += sums.first;
    squares_ += sums.second;
  }

  // Nothing if the values are only 0 and 1, as a level's are.
  std::optional<ColumnMoments> Moments() const {
    if (only_levels_) return std::nullopt;
    const double gap = sum_ / weight_;
    return ColumnMoments{weight_, centre_ + gap,
                         std::sqrt(std::max(0.0, squares_ / weight_ - gap * gap))};
  }

 private:
  double centre_, weight_ = 0, sum_ = 0, squares_ = 0;
  bool only_levels_ = true;
};

}  // namespace

void WarnOfDrift(const std::string& name, ColumnMoments own, ColumnMoments pooled,
                 std::vector<std::string>& warnings) {
  const double rest = pooled.weight - own.weight, gap = own.mean - pooled.mean;
  // A value that is the same throughout a site describes the site.
  if (rest < 1e-3 * pooled.weight || own.deviation <= 1e-7 * pooled.deviation) return;
  const double shift = -own.weight * gap / rest;
  const double squares = pooled.weight * std::pow(pooled.deviation, 2) -
                         own.weight * (std::pow(own.deviation, 2) + gap * gap);
  const double deviation = std::sqrt(std::max(0.0, squares / rest - shift * shift));
  const auto [less, more] = std::minmax(own.deviation, deviation);
  if (more < kMostSpreadRatio * less && std::abs(gap - shift) < kMostMeanGap * more) return;
  warnings.push_back(
      fmt::format("{} has the mean {:.3g} and the spread {:.3g} here, but {:.3g} and {:.3g} at the "
                  "other sites. Check its units "
                  "and coding; if they are right here, ask the others.",
                  name, own.mean, own.deviation, pooled.mean + shift, deviation));
}

std::vector<std::string> DriftWarnings(const Design& design, const SetUp& set_up) {
  std::vector<std::string> warnings;
  const Means& means = set_up.means;
  if (design.rows < kLeastRowsForDrift || set_up.deviations.size() == 0) return warnings;
  std::map<int, OwnColumn> plain;
  for (int k = design.intercept; k < design.layout.plain.size(); ++k) {
    const int j = design.layout.plain[k];
    // A product, or a piece of a spline, differs as the sites' mixes of rows do.
    if (design.terms[j] == design.formula_terms[j] &&
        design.terms[j].find(':') == std::string::npos)
      plain.emplace(k, means.terms[j]);
  }
  OwnColumn response(means.response);
  for (size_t b = 0; b < design.blocks.size(); ++b) {
    const RowBlock& block = design.blocks[b];
    Upcoming upcoming = After(design.blocks, b);
    for (auto& [k, sums] : plain) sums.Add(block.Plain(k), block.weight, upcoming);
    if (set_up.response_deviation) response.Add(block.y, block.weight, upcoming);
  }
  for (const auto& [k, sums] : plain) {
    const int j = design.layout.plain[k];
    if (const auto own = sums.Moments())
      WarnOfDrift(design.terms[j], *own, {means.weight, means.terms[j], set_up.deviations[j]},
                  warnings);
  }
  if (const auto own = response.Moments(); own && set_up.response_deviation)
    WarnOfDrift(design.response, *own, {means.weight, means.response, *set_up.response_deviation},
                warnings);
  return warnings;
}

}  // namespace cofit
