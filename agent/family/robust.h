// The losses that grow only linearly in the residual r = y - eta:
//
//   quantile  max(tau r, (tau - 1) r); smoothed, tau r + h log(1 + exp(-r / h))
//   absolute  twice the quantile loss at tau = 1/2
//   huber     r^2 / 2 up to |r| = delta, then delta (|r| - delta / 2)
#ifndef COFIT_AGENT_FAMILY_ROBUST_H_
#define COFIT_AGENT_FAMILY_ROBUST_H_

#include <memory>
#include <string_view>

#include "agent/family/loss.h"
#include "common/study.h"

namespace cofit {

class RobustLoss : public Loss {
 public:
  // With `automatic`, the corner's width is still to be chosen from the data.
  RobustLoss(std::string_view title, Corner corner, bool automatic)
      : title_(title), corner_(corner), automatic_(automatic) {}

  const Corner& corner() const { return corner_; }
  bool automatic() const { return automatic_; }
  // Whether it is a smoothed quantile.
  bool has_kernel() const { return !parabolic() && (automatic_ || corner_.width > 0); }

  std::shared_ptr<const RobustLoss> WithWidth(double width) const;
  // The share of the rows that `smoothing = "auto"` puts under the kernel, and the most that it
  // ever aims at: an endless bandwidth would give twice that.
  double KernelShare(double rows, double terms) const;
  double MostKernelShare() const {
    return -2 * corner_.low * corner_.high / (corner_.jump() * corner_.jump());
  }
  // Writes the width under the key that a study would give it by.
  void NoteWidth(ModelSettings& model) const;

  // TypicalCurvature() while only the spread of the response itself is known.
  double CurvatureBeforeFit(double spread) const {
    return parabolic() ? 1 : TypicalCurvature(0, spread);
  }

  // The curvature of the parabola that touches the loss at the residual r and lies above it.
  double UpperCurvature(double r) const;

  Traits traits() const override { return {.title = title_}; }
  const RobustLoss* robust() const override { return this; }
  void Evaluate(View y, View eta, Parts out) const override;
  double Mean(double eta) const override { return eta; }
  std::string_view ResponseFault(double) const override { return {}; }
  void GuessEta(View y, Slice eta) const override;
  NullMoments NullMomentsOf(double y, double offset) const override { return {y, offset}; }
  double NullIntercept(NullMoments means) const override { return means[0] - means[1]; }
  double TypicalCurvature(double mean_response, double spread) const override;

 private:
  bool parabolic() const { return corner_.rounding == Corner::Rounding::kParabola; }

  std::string_view title_;
  Corner corner_;
  bool automatic_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_ROBUST_H_
