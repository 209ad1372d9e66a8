#include "agent/problem/loss.h"

#include <algorithm>

namespace cofit {
namespace {

double Softplus(double t) { return std::max(t, 0.0) + std::log1p(std::exp(-std::abs(t))); }

double Sigmoid(double t) {
  const double small = std::exp(-std::abs(t));
  return (t >= 0 ? 1 : small) / (1 + small);
}

double SigmoidSlope(double t) {
  const double small = std::exp(-std::abs(t));
  return small / ((1 + small) * (1 + small));
}

struct Squared {
  double Value(double y, double eta) const { return (y - eta) * (y - eta) / 2; }
  double Slope(double y, double eta) const { return eta - y; }
  double Curvature(double, double) const { return 1; }
};

struct Kinked {
  double Value(double y, double eta) const { return std::max(low * (eta - y), high * (eta - y)); }
  double Slope(double y, double eta) const { return eta > y ? high : eta < y ? low : 0; }
  double Curvature(double, double) const { return 0; }
  double low, high;
};

struct Smoothed {
  double Value(double y, double eta) const {
    return low * (eta - y) + (high - low) * h * Softplus((eta - y) / h);
  }
  double Slope(double y, double eta) const { return low + (high - low) * Sigmoid((eta - y) / h); }
  double Curvature(double y, double eta) const {
    return (high - low) / h * SigmoidSlope((eta - y) / h);
  }
  double low, high, h;
};

struct Huber {
  double Value(double y, double eta) const {
    const double slope = Slope(y, eta);
    return slope * (eta - y - slope / 2);
  }
  double Slope(double y, double eta) const { return std::clamp(eta - y, -delta, delta); }
  double Curvature(double y, double eta) const { return std::abs(eta - y) <= delta; }
  double delta;
};

// Written so that a row which is predicted well keeps its relative precision.
struct Logistic {
  double Value(double y, double eta) const {
    return std::log1p(std::exp(-std::abs(eta))) + eta * ((eta > 0) - y);
  }
  double Slope(double y, double eta) const {
    const double lesser = Sigmoid(-std::abs(eta));
    return eta > 0 ? (1 - y) - lesser : lesser - y;
  }
  double Curvature(double, double eta) const { return SigmoidSlope(eta); }
};

struct Poisson {
  double Value(double y, double eta) const { return std::exp(eta) - y * eta; }
  double Slope(double y, double eta) const { return std::exp(eta) - y; }
  double Curvature(double, double eta) const { return std::exp(eta); }
};

struct Gamma {
  double Value(double y, double eta) const { return y * std::exp(-eta) + eta; }
  double Slope(double y, double eta) const { return 1 - y * std::exp(-eta); }
  double Curvature(double y, double eta) const { return y * std::exp(-eta); }
};

// Fills `out` with part(formulas, y, eta), choosing the formulas once for all rows.
template <typename Part>
void EachRow(const Loss& loss, View y, View eta, Slice out, Part part) {
  const auto fill = [&](const auto formulas) {
    for (size_t i = 0; i < out.size(); ++i) out[i] = part(formulas, y[i], eta[i]);
  };
  switch (loss.kind) {
    case LossKind::kSquared:
      return fill(Squared());
    case LossKind::kAbsolute:
    case LossKind::kQuantile:
      if (loss.width == 0) return fill(Kinked{loss.LowestSlope(), loss.HighestSlope()});
      return fill(Smoothed{loss.LowestSlope(), loss.HighestSlope(), loss.width});
    case LossKind::kHuber:
      return fill(Huber{loss.width});
    case LossKind::kLogistic:
      return fill(Logistic());
    case LossKind::kPoisson:
      return fill(Poisson());
    case LossKind::kGamma:
      return fill(Gamma());
  }
}

}  // namespace

void Loss::Values(View y, View eta, Slice out) const {
  EachRow(*this, y, eta, out, [](const auto& f, auto... row) { return f.Value(row...); });
}

void Loss::Slopes(View y, View eta, Slice out) const {
  EachRow(*this, y, eta, out, [](const auto& f, auto... row) { return f.Slope(row...); });
}

void Loss::Curvatures(View y, View eta, Slice out) const {
  EachRow(*this, y, eta, out, [](const auto& f, auto... row) { return f.Curvature(row...); });
}

double Loss::LowestSlope() const {
  return kind == LossKind::kQuantile ? -quantile : -HighestSlope();
}

double Loss::HighestSlope() const {
  if (kind == LossKind::kQuantile) return 1 - quantile;
  return kind == LossKind::kHuber ? width : 1;
}

double Loss::Mean(double eta) const {
  if (has_identity_link()) return eta;
  return kind == LossKind::kLogistic ? Sigmoid(eta) : std::exp(eta);
}

}  // namespace cofit
