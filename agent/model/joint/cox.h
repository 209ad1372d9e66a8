// Cox's partial likelihood over one site's strata. The variables are the slopes.
//
// A set with d tied events of mean weight m adds m log(S - f D) for f = 0, 1/d, ... (d - 1)/d. S is
// the sum of w e^eta over its rows, and D the same over those that fail. That is Efron's way with
// ties; Breslow's has f = 0 throughout.
#ifndef COFIT_AGENT_MODEL_JOINT_COX_H_
#define COFIT_AGENT_MODEL_JOINT_COX_H_

#include <vector>

#include "agent/model/joint/likelihood.h"
#include "agent/model/joint/risk_sets.h"
#include "common/study.h"

namespace cofit {

class CoxLikelihood : public ModelLikelihood {
 public:
  // The design must be sorted by time.
  CoxLikelihood(JointRows rows, Ties ties);

  Expansion Expand(const Vector& x, Derivatives wanted, RowWatch* watch) const override;
  void VisitScores(const Vector& x, ScoreVisitor visit) const override;
  // The concordance, and the tests of proportional hazards.
  Task<void> Diagnose(Network& network, const Vector& x, const Matrix& information,
                      FitStatistics& statistics) const override;

 private:
  // Of one set. With u = 1 - f D / S, each sum is over its values of f.
  struct Hazard {
    double total = 0;             // S
    double once[2] = {0, 0};      // m / u and m f / u
    double twice[3] = {0, 0, 0};  // m / u^2, m f / u^2 and m f^2 / u^2
  };

  // All that follows from the rows' etas alone.
  struct Risks {
    double value = 0;
    Vector eta;
    Vector of_row;  // e^eta, over the greatest in its stratum.
    std::vector<Hazard> hazards;
  };

  // The mean of the terms over a set, by w e^eta, and the part of it from the rows that fail.
  using MeansVisitor =
      absl::FunctionRef<void(int32_t set, const Vector& all, const Vector& failing)>;

  Risks RisksAt(const Vector& x) const;
  double FillHazard(const RiskSets::Set& set, double failing, Hazard& hazard) const;
  // Below, each set's part is taken times its factor, which is not negative; or once, if there are
  // none.
  Vector ExpectedEvents(const Risks& risks, View factors) const;
  void Differentiate(const Risks& risks, View factors, Derivatives wanted, Expansion& at) const;
  void VisitMeans(const Risks& risks, MeansVisitor visit) const;
  Vector Curvatures(const Risks& risks) const;
  std::array<double, 2> CountPairs(const Vector& eta) const;

  RiskSets sets_;
  Ties ties_;
  Vector weights_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_JOINT_COX_H_
