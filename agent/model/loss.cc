#include "agent/model/loss.h"

#include <algorithm>
#include <array>

#include "agent/linalg/kernels.h"

namespace cofit {
namespace {

// A row as the formulas see it. The exponentials of many rows are taken together, which is several
// times faster, so a formula only names the exponent that it wants.
struct Row {
  double y, eta;
  double e;      // exp(Exponent(y, eta)), if the formulas have an exponent.
  double log1e;  // log(1 + e), if they are Softened and a value is asked for.
};

// For functions of t that are written in terms of e = exp(-|t|), which cannot overflow.
struct Softened {
  static double Softplus(double t, Row row) { return (t > 0 ? t : 0) + row.log1e; }
  static double Sigmoid(double t, Row row) { return (t >= 0 ? 1 : row.e) / (1 + row.e); }
  static double SigmoidSlope(Row row) { return row.e / ((1 + row.e) * (1 + row.e)); }
};

struct Squared {
  double Value(Row r) const { return (r.y - r.eta) * (r.y - r.eta) / 2; }
  double Slope(Row r) const { return r.eta - r.y; }
  double Curvature(Row) const { return 1; }
};

struct Kinked {
  double Value(Row r) const { return Slope(r) * (r.eta - r.y); }
  double Slope(Row r) const { return (r.eta > r.y ? high : 0) + (r.eta < r.y ? low : 0); }
  double Curvature(Row) const { return 0; }
  double low, high;
};

struct Smoothed : Softened {
  double Exponent(double y, double eta) const { return -std::abs(eta - y) / h; }
  double Value(Row r) const {
    return low * (r.eta - r.y) + (high - low) * h * Softplus((r.eta - r.y) / h, r);
  }
  double Slope(Row r) const { return low + (high - low) * Sigmoid(r.eta - r.y, r); }
  double Curvature(Row r) const { return (high - low) / h * SigmoidSlope(r); }
  double low, high, h;
};

struct Huber {
  double Value(Row r) const { return Slope(r) * (r.eta - r.y - Slope(r) / 2); }
  double Slope(Row r) const {
    return std::abs(r.eta - r.y) > delta ? std::copysign(delta, r.eta - r.y) : r.eta - r.y;
  }
  double Curvature(Row r) const { return std::abs(r.eta - r.y) <= delta ? 1 : 0; }
  double delta;
};

// Written so that a row which is predicted well keeps its relative precision.
struct Logistic : Softened {
  double Exponent(double, double eta) const { return -std::abs(eta); }
  double Value(Row r) const { return r.log1e + r.eta * Likelier(r); }
  double Slope(Row r) const { return Likelier(r) + (r.eta > 0 ? -r.e : r.e) / (1 + r.e); }
  double Curvature(Row r) const { return SigmoidSlope(r); }
  static double Likelier(Row r) { return (r.eta > 0 ? 1.0 : 0.0) - r.y; }
};

struct Poisson {
  double Exponent(double, double eta) const { return eta; }
  double Value(Row r) const { return r.e - r.y * r.eta; }
  double Slope(Row r) const { return r.e - r.y; }
  double Curvature(Row r) const { return r.e; }
};

struct Gamma {
  double Exponent(double, double eta) const { return -eta; }
  double Value(Row r) const { return r.y * r.e + r.eta; }
  double Slope(Row r) const { return 1 - r.y * r.e; }
  double Curvature(Row r) const { return r.y * r.e; }
};

template <typename Formulas>
inline void Fill(const Formulas f, View y, View eta, const Loss::Parts& out) {
  constexpr size_t kPiece = 256;
  constexpr bool kExponential = requires { f.Exponent(0, 0); };
  constexpr bool kSoftened = std::is_base_of_v<Softened, Formulas>;
  std::array<double, kPiece> e, log1e;
  for (size_t first = 0; first < y.size(); first += kPiece) {
    const size_t size = std::min(kPiece, y.size() - first);
    const double *ys = &y[first], *etas = &eta[first];
    if constexpr (kExponential) {
      for (size_t i = 0; i < size; ++i) e[i] = f.Exponent(ys[i], etas[i]);
      Exp(Slice(e).first(size));
    }
    const auto row = [&](size_t i) { return Row{ys[i], etas[i], kExponential ? e[i] : 0}; };
    if (!out.curvatures.empty()) {
      for (size_t i = 0; i < size; ++i) out.curvatures[first + i] = f.Curvature(row(i));
    }
    if (!out.slopes.empty()) {
      for (size_t i = 0; i < size; ++i) out.slopes[first + i] = f.Slope(row(i));
    }
    if (out.values.empty()) continue;
    if constexpr (kSoftened) {
      std::copy_n(e.begin(), size, log1e.begin());
      Log1p(Slice(log1e).first(size));
    }
    for (size_t i = 0; i < size; ++i) {
      Row whole = row(i);
      if constexpr (kSoftened) whole.log1e = log1e[i];
      out.values[first + i] = f.Value(whole);
    }
  }
}

COFIT_WIDE void FillAny(const Loss& loss, View y, View eta, const Loss::Parts& out) {
  const double low = loss.LowestSlope(), high = loss.HighestSlope();
  switch (loss.kind) {
    case LossKind::kSquared:
      return Fill(Squared(), y, eta, out);
    case LossKind::kAbsolute:
    case LossKind::kQuantile:
      if (loss.width == 0) return Fill(Kinked{low, high}, y, eta, out);
      return Fill(Smoothed{{}, low, high, loss.width}, y, eta, out);
    case LossKind::kHuber:
      return Fill(Huber{loss.width}, y, eta, out);
    case LossKind::kLogistic:
      return Fill(Logistic(), y, eta, out);
    case LossKind::kPoisson:
      return Fill(Poisson(), y, eta, out);
    case LossKind::kGamma:
      return Fill(Gamma(), y, eta, out);
  }
}

}  // namespace

void Loss::Evaluate(View y, View eta, const Parts out) const { FillAny(*this, y, eta, out); }

double Loss::LowestSlope() const {
  return kind == LossKind::kQuantile ? -quantile : -HighestSlope();
}

double Loss::HighestSlope() const {
  if (kind == LossKind::kQuantile) return 1 - quantile;
  return kind == LossKind::kHuber ? width : 1;
}

double Loss::Mean(double eta) const {
  if (has_identity_link()) return eta;
  return kind == LossKind::kLogistic ? 1 / (1 + std::exp(-eta)) : std::exp(eta);
}

}  // namespace cofit
