#include "agent/solve/widths.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "agent/design/centred_rows.h"
#include "agent/family/robust.h"
#include "agent/method/newton/newton.h"
#include "agent/model/setup/first_fit.h"
#include "agent/network/totals.h"
#include "common/error.h"

namespace cofit {
namespace {

// Where many rows lie exactly on the fit, a width shrinks for ever. It stops at this share of the
// rough spread, or where the rounding of the predictions would show.
constexpr double kNarrowestOfSpread = 1e-9;
constexpr double kNarrowestOfFit = 1e-12;
// A method's scales do not follow it further than this.
constexpr double kLeastSpreadKept = 1e-3;

// Fits the rows at one width after another, each from the last fit.
class WidthFits {
 public:
  WidthFits(Network& network, const RegressionSetUp& set_up)
      : network_(network),
        set_up_(set_up),
        objective_(set_up.objective->design(), set_up.rough->coordinates,
                   set_up.objective->shared_loss(), network.members() / set_up.means.weight, 1),
        theta_(set_up.rough->theta) {
    objective_.Watch(set_up.objective->watch());
  }

  const RegressionObjective& objective() const { return objective_; }
  const Vector& theta() const { return theta_; }
  double Narrowest() const {
    return kNarrowestOfSpread * set_up_.spread + kNarrowestOfFit * theta_.norm();
  }

  // False if a member could not send its share.
  Task<bool> Fit(double width, Vector row_widths, NewtonSettings settings) {
    objective_.SetLoss(objective_.loss().robust()->WithWidth(width), std::move(row_widths));
    settings.stiffness =
        network_.members() * objective_.loss().TypicalCurvature(0, settings.length);
    settings.reach = set_up_.rough->penalty.empty() ? 0 : theta_.tail(theta_.size() - 1).norm();
    settings.constrained = false;
    settings.iterations = 50;
    settings.topic = &kWidthsTopic;
    const Constraints none{static_cast<int>(theta_.size())};
    const NewtonProblem problem{&objective_, &set_up_.rough->penalty, &none};
    const NewtonSolution solution = co_await Newton(network_, problem, settings, theta_);
    if (solution.ending == NewtonEnding::kOverflow) co_return false;
    theta_ = solution.x;
    co_return true;
  }

  void HandOver(double spread, RegressionSetUp& set_up) const {
    set_up.spread = std::clamp(spread, kLeastSpreadKept * set_up.spread, 1e3 * set_up.spread);
    RegressionObjective& objective = *set_up.objective;
    objective.SetLoss(objective_.shared_loss(), objective_.row_widths());
    objective.SetCurvature(objective.loss().TypicalCurvature(0, set_up.spread));
    if (objective.coordinates().whitened()) set_up.start = set_up.first_fit = theta_;
  }

 private:
  Network& network_;
  const RegressionSetUp& set_up_;
  RegressionObjective objective_;
  Vector theta_;
};

// Huber's threshold, in spreads, for 95% efficiency under normal errors.
constexpr double kHuberThreshold = 1.345;
constexpr double kSettledThreshold = 1e-4;
constexpr int kMostThresholds = 200;

Task<bool> SettleThreshold(Network& network, RegressionSetUp& set_up) {
  WidthFits fits(network, set_up);
  double spread = set_up.spread;
  for (int turn = 0; turn < kMostThresholds; ++turn) {
    const NewtonSettings settings{.length = spread, .tolerance = kSettledThreshold};
    const bool fitted = co_await fits.Fit(kHuberThreshold * spread, Vector(), settings);
    if (!fitted) break;
    const double found = co_await PoolSpread(network, kWidthsTopic, fits.objective(), fits.theta(),
                                             set_up.means, kHalfSpread, spread);
    const double next = std::max(found, fits.Narrowest());
    if (std::abs(next - spread) <= kSettledThreshold * spread) {
      fits.HandOver(spread, set_up);
      co_return true;
    }
    spread = next;
  }
  co_return false;
}

// Each row's bandwidth h has log h = a'gamma, with gamma such that the same share of the rows lies
// under the kernel everywhere.
class BandwidthSearch {
 public:
  BandwidthSearch(Network& network, const RegressionSetUp& set_up)
      : network_(network),
        set_up_(set_up),
        design_(set_up.objective->design()),
        coordinates_(set_up.rough->coordinates),
        fits_(network, set_up),
        start_(std::log(set_up.spread / 2)),
        gamma_(Vector::Zero(coordinates_.size())) {
    const RobustLoss& loss = *set_up.objective->loss().robust();
    const double rows = set_up.means.rows, variance = -loss.corner().low * loss.corner().high;
    most_share_ = loss.MostKernelShare();
    share_ = loss.KernelShare(rows, gamma_.size());
    enough_slope_ = kFitWithin * network.members() * std::sqrt(variance / rows);
    FindLeverages();
  }

  Task<bool> Run(RegressionSetUp& set_up) {
    Vector step = Vector::Zero(gamma_.size());
    double longest = kLongestStep;
    for (int turn = 0; turn < kMostTurns || longest == 0; ++turn) {
      const Vector tried = gamma_ + std::min(1.0, longest / step.norm()) * step;
      const bool fitted = co_await Fit(tried);
      if (!fitted) {
        // A site found too few rows under the kernel. The last bandwidths had enough.
        if (turn == 0 || longest == 0) co_return false;
        longest = longest > kSettledStep && turn + 1 < kMostTurns ? longest / 2 : 0;
        if (longest == 0) step.setZero();
        continue;
      }
      gamma_ = tried;
      if (longest == 0) break;
      const std::optional<Vector> next = co_await NextStep();
      if (!next || next->norm() < kSettledStep) break;
      step = *next;
    }
    fits_.HandOver(SpreadAt(mean_width_), set_up);
    co_return true;
  }

 private:
  // The steps of gamma, as the root mean square change of log h.
  static constexpr double kLongestStep = 1.5, kSettledStep = 0.08;
  static constexpr int kMostTurns = 40;
  static constexpr double kWidestOfSpread = 1e6;
  // Of a standard error, for the fits on the way.
  static constexpr double kFitWithin = 0.3;
  // Rows under the kernel in each level, however rare.
  static constexpr double kRowsPerTerm = 5;
  // In rows for each unit of log h: how hard a rare level's bandwidth is drawn to the common one.
  // Alone it would shrink to nothing about the one row that the fit passes through.
  static constexpr double kPull = 0.5;

  // Of normal residuals that would be given this bandwidth.
  double SpreadAt(double width) const { return 1.6 * width / share_; }

  void FindLeverages() {
    const CentredRows rows(design_.layout, coordinates_.centre());
    const Matrix whitener = coordinates_.map().transpose();
    leverages_.resize(design_.rows);
    PassOverRows(design_, coordinates_, {.scale = 1 / set_up_.means.weight},
                 [&](const BlockVisit& visit) {
                   const Matrix whitened = rows.Transform(visit.block, whitener);
                   for (int i = 0; i < visit.block.rows; ++i)
                     leverages_[visit.first_row + i] = visit.w[i] * whitened.col(i).squaredNorm();
                 });
  }

  double Clamped(double log_width) const {
    return std::clamp(log_width, narrowest_, std::log(kWidestOfSpread * set_up_.spread));
  }

  // The loss's own width is the harmonic mean of the rows', since the narrow ones set a step's
  // limits.
  Task<bool> Fit(const Vector& gamma) {
    enum { kMean, kReciprocal, kLogarithm, kMeans };
    narrowest_ = std::log(fits_.Narrowest());
    Vector widths(design_.rows);
    const PassPlan plan{.direction = gamma, .scalars = kMeans, .scale = 1 / set_up_.means.weight};
    RowSums sums = PassOverRows(design_, coordinates_, plan, [&](const BlockVisit& visit) {
      for (int i = 0; i < visit.block.rows; ++i) {
        const double log_width = Clamped(start_ + visit.change[i]);
        const double width = widths[visit.first_row + i] = std::exp(log_width);
        visit.scalars[kMean] += visit.w[i] * width;
        visit.scalars[kReciprocal] += visit.w[i] / width;
        visit.scalars[kLogarithm] += visit.w[i] * log_width;
      }
    });
    Totals totals(sums.scalars);
    const bool summed = co_await totals.TrySum(network_, kWidthsTopic);
    if (!summed) co_return false;
    mean_width_ = sums.scalars[kMean];
    mean_log_width_ = sums.scalars[kLogarithm];
    const double width = 1 / sums.scalars[kReciprocal];
    widths /= width;
    const NewtonSettings settings{
        .length = SpreadAt(mean_width_), .tolerance = 1e-4, .enough_slope = enough_slope_};
    const bool fitted = co_await fits_.Fit(width, std::move(widths), settings);
    co_return fitted;
  }

  // Towards sum a (K - share) = 0. Under a flat density K grows as h does, so the mean of K and its
  // aim is about its slope in log h on the way there.
  Task<std::optional<Vector>> NextStep() {
    const PassPlan plan{fits_.theta(), gamma_, 0, 1, 1, 1 / (set_up_.means.weight * share_)};
    RowSums sums = PassOverRows(design_, coordinates_, plan, [&](const BlockVisit& visit) {
      BlockValues heights;
      fits_.objective().KernelHeights(visit, heights);
      for (int i = 0; i < visit.block.rows; ++i) {
        const double leverage = leverages_[visit.first_row + i];
        const double aim = std::clamp(kRowsPerTerm * leverage, share_, most_share_);
        const double log_width = start_ + visit.change[i], beyond = log_width - Clamped(log_width);
        visit.vector_factors[0][i] = (beyond == 0 ? aim - heights[i] : -aim * beyond) +
                                     kPull * leverage * (mean_log_width_ - log_width);
        visit.matrix_factors[0][i] = (heights[i] + aim) / 2 + kPull * leverage;
      }
    });
    std::optional<Vector> step = co_await SolvePooled(network_, kWidthsTopic, sums);
    co_return step;
  }

  Network& network_;
  const RegressionSetUp& set_up_;
  const Design& design_;
  const Coordinates& coordinates_;
  WidthFits fits_;
  const double start_;  // The logarithm of the first bandwidth, which all rows share.
  Vector gamma_;
  Vector leverages_;
  double share_, most_share_, enough_slope_;
  double narrowest_ = 0, mean_width_ = 0, mean_log_width_ = 0;
};

}  // namespace

size_t LongestWidthsSum(size_t terms) { return LongestNewtonSum(terms); }

Task<absl::Status> ChooseWidths(Network& network, RegressionSetUp& set_up) {
  const bool kernel = set_up.objective->loss().robust()->has_kernel();
  bool settled = false;
  if (kernel) {
    BandwidthSearch search(network, set_up);
    settled = co_await search.Run(set_up);
  } else {
    settled = co_await SettleThreshold(network, set_up);
  }
  if (settled) co_return absl::OkStatus();
  co_await network.RollCall(kWidthsTopic);
  co_return NoAnswer(
      "the width of the loss could not be chosen from the data. Look for extreme values, or give "
      "`{}` a number under [model].",
      kernel ? "smoothing" : "huber_delta");
}

}  // namespace cofit
