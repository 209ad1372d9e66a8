#include "agent/family/robust.h"

#include <algorithm>
#include <cmath>

#include "agent/family/glm.h"
#include "agent/family/losses.h"

namespace cofit {
namespace {

// The density of the standard normal law at its middle.
constexpr double kNormalDensity = 0.4;

Corner HuberCorner(double delta) { return {-delta, delta, Corner::Rounding::kParabola, delta}; }

std::shared_ptr<const Loss> MakeQuantile(std::string_view title, double low, double high,
                                         const ModelSettings& model) {
  const Corner corner{low, high, Corner::Rounding::kSoftplus, model.smoothing.value_or(0)};
  return std::make_shared<RobustLoss>(title, corner, model.auto_smoothing);
}

}  // namespace

void RobustLoss::Evaluate(View y, View eta, Parts out) const {
  const double low = corner_.low, high = corner_.high, width = corner_.width;
  if (parabolic()) {
    return FillParts<IdentityLink>(y, eta, out, [=](double y, IdentityLink at) {
      const double t = at.eta - y, slope = t > high ? high : t < low ? low : t;
      return Jet{slope * (t - slope / 2), slope, slope == t ? 1.0 : 0.0};
    });
  }
  if (width == 0) {
    return FillParts<IdentityLink>(y, eta, out, [=](double y, IdentityLink at) {
      const double slope = (at.eta > y ? high : 0) + (at.eta < y ? low : 0);
      return Jet{slope * (at.eta - y), slope, 0};
    });
  }
  // In t = (eta - y) / width, the softplus is -log(1 - logistic(t)).
  BlockValues t;
  for (size_t i = 0; i < y.size(); ++i) t[i] = (eta[i] - y[i]) / width;
  FillParts<LogitLink>(y, View(t).first(y.size()), out, [=](double, const LogitLink& at) {
    const Jet in_t = low * Jet{at.eta, 1, 0} - (high - low) * at.LogComplement();
    return Jet{in_t.value * width, in_t.slope, in_t.curvature / width};
  });
}

std::shared_ptr<const RobustLoss> RobustLoss::WithWidth(double width) const {
  Corner corner = parabolic() ? HuberCorner(width) : corner_;
  corner.width = width;
  return std::make_shared<RobustLoss>(title_, corner, /*automatic=*/false);
}

// It shrinks as the rows grow, and so does the bias that smoothing brings.
double RobustLoss::KernelShare(double rows, double terms) const {
  const double most = MostKernelShare();
  return std::min(most, std::sqrt(most / 2) * std::pow((terms + std::log(rows)) / rows, 0.3));
}

void RobustLoss::NoteWidth(ModelSettings& model) const {
  if (corner_.width > 0) (parabolic() ? model.huber_delta : model.smoothing) = corner_.width;
}

double RobustLoss::UpperCurvature(double r) const {
  return corner_.jump() / 2 / std::max(std::abs(r), (parabolic() ? 1 : 2) * corner_.width);
}

void RobustLoss::GuessEta(View y, Slice eta) const { std::ranges::copy(y, eta.begin()); }

double RobustLoss::TypicalCurvature(double, double spread) const {
  const double across_corner = corner_.jump() * (kNormalDensity / spread);
  return parabolic() ? std::min(1.0, across_corner) : across_corner;
}

LossType AbsoluteType() {
  return {"absolute", {"smoothing"}, [](const ModelSettings& model) {
            return MakeQuantile("absolute", -1, 1, model);
          }};
}

LossType QuantileType() {
  return {"quantile", {"quantile", "smoothing"}, [](const ModelSettings& model) {
            const double tau = model.quantile.value_or(kDefaultQuantile);
            return MakeQuantile("quantile", -tau, 1 - tau, model);
          }};
}

LossType HuberType() {
  return {"huber", {"huber_delta"}, [](const ModelSettings& model) -> std::shared_ptr<const Loss> {
            return std::make_shared<RobustLoss>("huber", HuberCorner(model.huber_delta.value_or(0)),
                                                !model.huber_delta);
          }};
}

}  // namespace cofit
