#include "agent/method/stopping.h"

#include <algorithm>
#include <cmath>

#include "agent/network/totals.h"

namespace cofit {

double Evidence::Span::MeanSquaredDistance(const Vector& centre) const {
  const Vector shift = anchor - centre;
  return std::max(0.0, (squares + 2 * offsets.dot(shift)) / points + shift.squaredNorm());
}

void Evidence::Add(const Vector& before, const Vector& after, const Vector& residual, double c) {
  spans_[0].points = 0;
  for (Span& span : spans_) {
    if (span.points == 0) {
      span.anchor = before;
      span.offsets.setZero(before.size());
      span.residuals.setZero(before.size());
      span.squares = span.steps = 0;
      span.points = 1;
    }
    span.offsets += after - span.anchor;
    span.squares += (after - span.anchor).squaredNorm();
    ++span.points;
    span.residuals += c * residual;
    span.steps += c;
  }
}

Task<Evidence::Pooled> Evidence::Pool(Network& network, const Vector& x, const Vector& reported) {
  const double members = network.members();
  Vector centre = x;
  Totals first(centre, spans_[0].residuals, spans_[1].residuals);
  co_await first.Sum(network, kStoppingTopic);
  centre /= members;

  std::array<double, 2> squares;
  for (size_t k = 0; k < spans_.size(); ++k)
    squares[k] = std::max(spans_[k].MeanSquaredDistance(centre), (reported - centre).squaredNorm());
  co_await network.Sum(kStoppingTopic, squares);

  Pooled pooled;
  for (size_t k = 0; k < spans_.size(); ++k) {
    pooled[k] = {std::sqrt(squares[k] / members),
                 spans_[k].residuals.norm() / (spans_[k].steps * members)};
    spans_[k].points = 0;
  }
  co_return pooled;
}

}  // namespace cofit
