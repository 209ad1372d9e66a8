#include "agent/privacy/share_watch.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "agent/family/robust.h"
#include "agent/privacy/spread.h"

namespace cofit {
namespace {

// No sum is dominated if its parts are all within this factor of each other.
constexpr double kHarmlessRatio = 90;

// A method may overshoot and come back. One that keeps trying is feeling its way along the limit.
constexpr int kMostWithheld = 12;

// A narrow kernel holds about a row for each term, and the fit passes through those.
constexpr double kKernelRowsPerTerm = 2;
// Finer counts would tell how far the nearest row lies from the fit.
constexpr double kCountingUnit = 0.25;

bool HasKernel(const Loss& loss) { return loss.robust() != nullptr && loss.robust()->has_kernel(); }

// One count for each cell of each term, and last the site's count again.
size_t KernelCounts(std::span<const Summand> summands) {
  size_t size = 1;
  for (const Summand& summand : summands) size += summand.is_term() ? summand.cells() : 0;
  return size;
}

std::string InCell(const Summand& summand, size_t cell) {
  const std::string name = summand.Name(cell, /*values=*/false);
  return name.empty() ? "" : " in " + name;
}

}  // namespace

std::optional<std::string> NarrowCurvature(std::span<const Summand> summands, View curvatures,
                                           int64_t least) {
  const auto all = AsVector(curvatures);
  const double largest = all.maxCoeff();
  if (largest < kHarmlessRatio * all.minCoeff()) return std::nullopt;
  // A quick proof for the sum over all rows, which kNotInSum only makes harder.
  const bool whole_is_spread = 2 * static_cast<double>(least) * largest < all.sum();
  for (const Summand& summand : summands) {
    if (!summand.is_term() ||
        (summand.occupied() == 1 && (whole_is_spread || !summand.variables().empty())))
      continue;
    const auto each_row = [&](auto add) {
      for (int64_t i = 0; i < curvatures.size(); ++i) {
        if (curvatures[i] != kNotInSum) add(summand.CellOf(i), curvatures[i]);
      }
    };
    const std::vector<size_t> cells = DominatedSums(summand.cells(), least - 1, 1, each_row);
    if (!cells.empty()) return InCell(summand, cells[0]);
  }
  return std::nullopt;
}

void DeclareKernelCounts(const Design* rows, const Loss& loss, std::vector<Release>& releases) {
  if (!HasKernel(loss)) return;
  releases.push_back(
      {{&kKernelTopic, rows != nullptr ? KernelCounts(SummandsOf(Outline(*rows))) : 0},
       "Before each sum that the bandwidth bears on",
       "the rows under the smoothing kernel, in all and in each level, counted up "
       "to the limit"});
}

ShareWatch::ShareWatch(Network& network, const Declaration& declaration, Guard& guard,
                       const JointPolicy& joint)
    : network_(network),
      design_(*declaration.rows),
      guard_(guard),
      least_(guard.policy().min_level_rows),
      cap_(joint.cap),
      kernel_(declaration.loss != nullptr && HasKernel(*declaration.loss)) {
  // Under least squares every point gives the rows the same curvature. A site that takes part with
  // a kink or a threshold has allowed what that exposes.
  const Loss* loss = declaration.loss;
  const bool curved = loss == nullptr || (loss->robust() == nullptr && !loss->traits().quadratic);
  if (!(kernel_ ? joint.counts_kernel
                : curved && least_ > 1 && design_.rows >= kLeastRowsToCompare))
    return;
  summands_ = SummandsOf(design_);
  influences_.resize(design_.rows);
  network.SetCensor(this);
}

void ShareWatch::Filled() {
  if (kernel_) {
    CountKernel();
  } else if (pending_.empty() && std::isfinite(influences_.sum())) {
    if (const auto where = NarrowCurvature(summands_, influences_, least_)) {
      pending_ = fmt::format(
          "the estimates have reached a point where fewer than {} rows hold nearly all of this "
          "site's curvature{}, so the next sums would expose those rows' values. Separation or an "
          "outlier is the usual innocent cause: drop or cap the term that brings it about, or add "
          "a penalty. A constraint, which may be another member's private one, can steer a fit "
          "there too, and so can too long a `step`.",
          least_, *where);
    }
  }
  fresh_ = true;
}

// Of several uses before one request, the least count stands.
void ShareWatch::CountKernel() {
  Vector counts = Vector::Zero(KernelCounts(summands_));
  double* cells = counts.data();
  for (const Summand& summand : summands_) {
    if (!summand.is_term()) continue;
    if (summand.occupied() == 1 && !summand.variables().empty()) {
      cells[summand.CellOf(0)] = counts[0];
    } else {
      for (Index i = 0; i < influences_.size(); ++i)
        cells[summand.CellOf(i)] += std::max(0.0, influences_[i]);
    }
    cells += summand.cells();
  }
  *cells = counts[0];
  for (Index k = 0; k < counts.size(); ++k) {
    const double count = counts[k] > 0 ? std::round(counts[k] / kCountingUnit) * kCountingUnit : 0;
    counts[k] = fresh_ ? std::min(count, own_counts_[k]) : count;
  }
  own_counts_ = std::move(counts);
}

Slice ShareWatch::Counts() {
  if (!kernel_ || !fresh_) return {};
  counts_ = own_counts_.cwiseMin(cap_);
  const Index last = counts_.size() - 1;
  counts_[last] = std::min(own_counts_[last], kKernelRowsPerTerm * design_.layout.terms());
  return counts_;
}

std::string ShareWatch::JudgeKernel() const {
  if (least_ < 2 || guard_.policy().Allows(kKinkRows)) return "";
  const auto objection = [](const std::string& where) {
    return fmt::format(
        "too few rows{} lie near the fit, under the smoothing kernel, so even totals would expose "
        "those rows' values. A narrow bandwidth, an extreme quantile or a rare level is the usual "
        "innocent cause, and an outlier or a constraint may be one. Use smoothing = \"auto\" and a "
        "quantile nearer the middle, merge rare levels, or accept that with allow = [\"{}\"].",
        where, kKinkRows);
  };
  const double least = static_cast<double>(least_);
  if (counts_[counts_.size() - 1] < kKernelRowsPerTerm * design_.layout.terms() ||
      (own_counts_[0] < least && counts_[0] < cap_ + least))
    return objection("");
  Index k = 0;
  for (const Summand& summand : summands_) {
    for (size_t cell = 0; summand.is_term() && cell < summand.cells(); ++cell, ++k) {
      if (summand.rows(cell) > 0 && std::max(own_counts_[k], counts_[k]) < least)
        return objection(InCell(summand, cell));
    }
  }
  return "";
}

absl::StatusOr<Censor::Ruling> ShareWatch::Rule(bool may_withhold) {
  if (std::exchange(fresh_, false) && withheld_ < kMostWithheld)
    standing_ = kernel_ ? JudgeKernel() : std::exchange(pending_, "");
  if (standing_.empty() || reviewed_) return Ruling::kSend;
  if (may_withhold) {
    ++withheld_;
    return guard_.enforces() ? Ruling::kWithhold : Ruling::kSend;
  }
  reviewed_ = true;
  const absl::Status allowed =
      guard_.Review("share", {{kernel_ ? kKinkRows : "min_level_rows", standing_}});
  if (!allowed.ok()) return allowed;
  return Ruling::kSend;
}

}  // namespace cofit
