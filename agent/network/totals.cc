#include "agent/network/totals.h"

#include <algorithm>
#include <cmath>

#include "common/check.h"
#include "common/study.h"

namespace cofit {
namespace {

// An attempt's first number. Its total tells the worst case among the members.
constexpr double kNeedsWide = 1;
constexpr double kOverflows = kMostMembers + 1;

void AddLowerTriangle(Matrix& symmetric, std::vector<Slice>& parts) {
  COFIT_CHECK(symmetric.rows() == symmetric.cols());
  for (Index j = 0; j < symmetric.cols(); ++j) parts.push_back(ColumnOf(symmetric, j).subspan(j));
}

}  // namespace

void Totals::Add(Matrix& symmetric) {
  AddLowerTriangle(symmetric, wide_);
  matrices_.push_back(&symmetric);
}

void Totals::AddNarrow(Matrix& symmetric, double scale) {
  COFIT_CHECK(narrow_.empty());
  AddLowerTriangle(symmetric, narrow_);
  matrices_.push_back(&symmetric);
  scale_ = scale;
}

Task<void> Totals::Sum(Network& network, const Topic& topic) {
  if (!narrow_.empty()) {
    const Fit fit = co_await Attempt(network, topic, /*narrow=*/true);
    if (fit == Fit::kAll) co_return;
  }
  packed_.clear();
  Pack();
  co_await network.Sum(topic, packed_);
  Unpack(packed_.data());
}

Task<bool> Totals::TrySum(Network& network, const Topic& topic) {
  Fit fit = co_await Attempt(network, topic, !narrow_.empty());
  if (fit == Fit::kOnlyWide) fit = co_await Attempt(network, topic, /*narrow=*/false);
  co_return fit == Fit::kAll;
}

// A member whose values do not fit sends noise. Zeros would give the others their own total, and so
// with three members each other's shares.
Task<Totals::Fit> Totals::Attempt(Network& network, const Topic& topic, bool narrow) {
  packed_.assign(1, 0);
  const size_t wide = Pack();
  const Encoding encoding = narrow ? Encoding::Narrow(wide, scale_) : Encoding();
  const auto too_large = [limit = encoding.NarrowLimit(network.members())](double value) {
    return std::abs(value) >= limit;
  };
  const double own = !AllFitFixedPoint(packed_) ? kOverflows
                     : narrow && std::ranges::any_of(View(packed_).subspan(wide), too_large)
                         ? kNeedsWide
                         : 0;
  if (own > 0) std::ranges::fill(packed_, 0);
  packed_[0] = own;
  co_await network.FlaggedSum(topic, packed_, encoding, /*if_withheld=*/kOverflows);
  if (packed_[0] != 0) co_return packed_[0] < kOverflows ? Fit::kOnlyWide : Fit::kNone;
  Unpack(packed_.data() + 1);
  co_return Fit::kAll;
}

// Appends all values, and gives the place of the first narrow one.
size_t Totals::Pack() {
  for (const Slice part : wide_) packed_.insert(packed_.end(), part.begin(), part.end());
  const size_t first_narrow = packed_.size();
  for (const Slice part : narrow_) packed_.insert(packed_.end(), part.begin(), part.end());
  return first_narrow;
}

void Totals::Unpack(const double* next) {
  for (const std::vector<Slice>* parts : {&wide_, &narrow_}) {
    for (const Slice part : *parts) {
      std::copy_n(next, part.size(), part.begin());
      next += part.size();
    }
  }
  for (Matrix* matrix : matrices_) MirrorLower(*matrix);
}

}  // namespace cofit
