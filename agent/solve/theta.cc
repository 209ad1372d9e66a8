#include "agent/solve/theta.h"

#include "agent/family/losses.h"
#include "agent/method/newton/newton.h"
#include "agent/model/joint/objective.h"
#include "agent/model/joint/overdispersion.h"
#include "agent/solve/steps.h"
#include "common/error.h"

namespace cofit {
namespace {

Vector Appended(Vector values, double last) {
  values.conservativeResize(values.size() + 1);
  values[values.size() - 1] = last;
  return values;
}

Constraints WithOneMoreVariable(Constraints constraints) {
  for (LinearConstraint& line : constraints.linear) line.normal = Appended(line.normal, 0);
  for (BallConstraint& ball : constraints.balls) {
    Matrix wider = Matrix::Zero(ball.map.rows(), ball.map.cols() + 1);
    wider.leftCols(ball.map.cols()) = ball.map;
    ball.map = std::move(wider);
  }
  ++constraints.dimension;
  return constraints;
}

// As if all the variance were the law's own. That is too small, which is the side on which the
// likelihood is convex.
Task<double> FirstTheta(Network& network, const Design& design, const Means& means) {
  double variance = 0;
  for (const RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i)
      variance += block.Weight(i) * std::pow(block.y[i] - means.response, 2) / means.weight;
  }
  co_await network.Sum(kThetaTopic, {&variance, 1});
  co_return variance > 0 ? std::min(means.response * means.response / variance, 1e3) : 1;
}

}  // namespace

Task<void> ChooseTheta(Network& network, const SiteData& data, RegressionSetUp& set_up,
                       Result& result) {
  RegressionObjective& fixed = *set_up.objective;
  const Index n = fixed.coordinates().size();
  auto made = std::make_unique<OverdispersedLikelihood>(
      JointRows{data.design, fixed.coordinates(), fixed.row_scale()});
  const OverdispersedLikelihood& likelihood = *made;
  const Coordinates coordinates(Vector::Zero(n + 1),
                                Bordered(fixed.coordinates().RawMap(), Vector::Zero(n), 1),
                                fixed.coordinates().condition());
  JointObjective joint(std::move(made), {}, Matrix::Identity(n + 1, n + 1), coordinates,
                       std::min(1.0, fixed.curvature()));
  joint.Watch(fixed.watch());
  const Penalty penalty = set_up.penalty.empty()
                              ? Penalty()
                              : Penalty(coordinates, Appended(set_up.penalty.lasso(), 0),
                                        Appended(set_up.penalty.ridge(), 0));
  const Constraints constraints =
      Substitute(WithOneMoreVariable(data.constraints), coordinates.map());

  const double first = co_await FirstTheta(network, data.design, set_up.means);
  const Vector start = Appended(set_up.first_fit, std::log(first));
  const NewtonProblem problem{&joint, &penalty, &constraints};
  const NewtonSettings settings{.stiffness = network.members() * joint.curvature(),
                                .constrained = set_up.means.constrained_sites > 0,
                                .near = true,
                                .topic = &kThetaTopic};
  const NewtonSolution solved = co_await Newton(network, problem, settings, start);
  if (solved.ending == NewtonEnding::kOverflow) co_await network.RollCall(kThetaTopic);
  const bool theta_runs_off = solved.ending == NewtonEnding::kUnbounded &&
                              solved.direction[n] > solved.direction.head(n).norm();
  if (theta_runs_off) {
    result.ending = Ending::kNoEstimate;
    result.verdict = NoAnswer(
        "theta grows without bound: the counts vary no more than a Poisson law's, so no finite "
        "estimate exists. Use loss = \"poisson\".");
    co_return;
  }
  if (solved.ending != NewtonEnding::kConverged) {
    NewtonSolution of_terms = solved;
    if (solved.direction.size() > 0) of_terms.direction = Vector(solved.direction.head(n));
    const LocalProblem terms(data, fixed, set_up.penalty, fixed.coordinates(), std::nullopt);
    std::tie(result.ending, result.verdict) = EndingAndVerdict(terms, settings, of_terms);
    co_return;
  }

  const double theta = std::exp(solved.x[n]);
  double information = likelihood.ThetaCurvature(solved.x) / fixed.row_scale();
  co_await network.Sum(kThetaTopic, {&information, 1});
  result.study.model.theta = theta;
  if (information > 0) result.statistics.theta_error = theta / std::sqrt(information);
  fixed.SetLoss(MakeLoss(result.study.model), Vector());
  fixed.SetCurvature(fixed.loss().TypicalCurvature(set_up.means.response, 1));
  set_up.first_fit = solved.x.head(n);
}

}  // namespace cofit
