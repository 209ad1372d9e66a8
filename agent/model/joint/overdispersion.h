#ifndef COFIT_AGENT_MODEL_JOINT_OVERDISPERSION_H_
#define COFIT_AGENT_MODEL_JOINT_OVERDISPERSION_H_

#include <map>

#include "agent/model/joint/likelihood.h"

namespace cofit {

// The negative binomial's likelihood in the terms' coefficients and, last, log(theta). It is not
// convex in that, so it serves only to choose the theta of a family that is.
class OverdispersedLikelihood : public JointLikelihood {
 public:
  explicit OverdispersedLikelihood(JointRows rows);

  Expansion Expand(const Vector& x, Derivatives wanted, RowWatch* watch) const override;

  // The second derivative in log(theta) alone.
  double ThetaCurvature(const Vector& x) const;

 private:
  RowSums Sum(const Vector& x, Derivatives wanted, Vector& curvatures) const;

  std::map<double, double> weights_;  // Of each count.
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_JOINT_OVERDISPERSION_H_
