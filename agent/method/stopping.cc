#include "agent/method/stopping.h"

#include <algorithm>

#include "agent/network/totals.h"

namespace cofit {

void Evidence::Span::AddPoint(View x) {
  AddScaled(1, x, offsets);
  AddScaled(-1, anchor, offsets);
  squares += SquaredDistance(x, anchor);
  ++points;
}

double Evidence::Span::MeanSquaredDistance(View centre) const {
  Vector shift = anchor;
  AddScaled(-1, centre, shift);
  return std::max(0.0, (squares + 2 * Dot(offsets, shift)) / points + Dot(shift, shift));
}

void Evidence::Add(View before, View after, View residual, double c) {
  spans_[0].points = 0;
  for (Span& span : spans_) {
    if (span.points == 0) {
      span.anchor.assign(before.begin(), before.end());
      span.offsets.assign(before.size(), 0);
      span.residuals.assign(before.size(), 0);
      span.squares = span.steps = 0;
      span.points = 1;
    }
    span.AddPoint(after);
    AddScaled(c, residual, span.residuals);
    span.steps += c;
  }
}

Task<bool> Evidence::Judge(Network& network, const StoppingRule& rule, View x, View reported) {
  const double members = network.members();
  Vector centre(x.begin(), x.end());
  Totals first(centre, spans_[0].residuals, spans_[1].residuals);
  co_await first.Sum(network, Content::kResult);
  Scale(1 / members, centre);

  Vector squares;
  for (const Span& span : spans_) {
    squares.push_back(
        std::max(span.MeanSquaredDistance(centre), SquaredDistance(reported, centre)));
  }
  co_await network.Sum(Content::kResult, squares);
  bool met = false;
  for (size_t k = 0; k < spans_.size(); ++k) {
    met |= std::sqrt(squares[k] / members) <= rule.distance &&
           Norm(spans_[k].residuals) / (spans_[k].steps * members) <= rule.residual;
    spans_[k].points = 0;
  }
  co_return met;
}

}  // namespace cofit
