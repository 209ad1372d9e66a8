#ifndef COFIT_AGENT_MODEL_JOINT_OBJECTIVE_H_
#define COFIT_AGENT_MODEL_JOINT_OBJECTIVE_H_

#include <functional>
#include <memory>

#include "agent/model/joint/likelihood.h"
#include "agent/model/rows_objective.h"

namespace cofit {

// A joint likelihood as a function of a method's variables theta.
class JointObjective : public RowsObjective {
 public:
  using Maker = std::function<std::unique_ptr<JointLikelihood>(int without_fold)>;

  // The likelihood's variables are `inner` theta, for an upper triangular matrix. `coordinates`
  // lead from theta to the working parameters. `make` may be empty if there are no folds.
  JointObjective(std::unique_ptr<JointLikelihood> likelihood, Maker make, Matrix inner,
                 Coordinates coordinates, double curvature);

  const Matrix& inner() const { return inner_; }

  const Coordinates& coordinates() const override { return coordinates_; }
  double curvature() const override { return curvature_; }
  void Watch(RowWatch* watch) override { watch_ = watch; }
  std::unique_ptr<RowsObjective> WithoutFold(int fold) const override;

  double Value(View theta) const override;
  void Subgradient(View theta, Slice g) const override;
  Traits traits() const override;
  Expansion Expand(View theta, const ExpansionWanted& wanted) const override;
  Vector RiseAboveTangent(View theta, View d, View lengths) const override;
  Matrix TypicalHessian(View start) const override { return Expand(start, {}).hessian; }
  void ShowToWatch(View theta) const override {
    if (watch_ != nullptr) Value(theta);
  }

 private:
  Expansion At(View theta, Derivatives wanted, RowWatch* watch) const;

  std::unique_ptr<JointLikelihood> likelihood_;
  Maker make_;
  Matrix inner_;
  Coordinates coordinates_;
  double curvature_;
  RowWatch* watch_ = nullptr;
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_JOINT_OBJECTIVE_H_
