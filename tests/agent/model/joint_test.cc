#include <gtest/gtest.h>

#include "agent/design/select.h"
#include "agent/model/joint/form.h"
#include "agent/model/joint/objective.h"
#include "agent/model/joint/overdispersion.h"
#include "tests/agent/derivatives.h"

namespace cofit {
namespace {

// With all that any form reads: classes or events, tied times, late entries, strata and folds.
Design RandomDesign(Draws& draws, Form form, int rows) {
  Design design = MakeDesign(RandomRows(draws, "squared", rows, Vector::Zero(3)));
  const bool timed = form == Form::kLifetime || form == Form::kCox;
  if (!timed) design.classes = {"a", "b", "c", "d"};
  for (RowBlock& block : design.blocks) {
    for (int i = 0; i < block.rows; ++i) {
      block.y[i] = draws.Whole(0, timed ? 1 : 3);
      block.time.push_back(draws.Whole(1, 12) / 8.0);
      block.start.push_back(block.time[i] - draws.Whole(1, 12) / 8.0);
      block.stratum.push_back(draws.Whole(0, rows / 100 + 2));
      block.fold.push_back(draws.Whole(0, 2));
    }
  }
  return design;
}

std::vector<ModelSettings> JointModels() {
  std::vector<ModelSettings> models = {{.loss = "cox", .ties = Ties::kBreslow}};
  for (const LossType& type : LossTypes()) {
    for (const LinkType& link : type.links) {
      if (type.form != Form::kRowLoss)
        models.push_back({.loss = std::string(type.name), .link = std::string(link.name)});
    }
  }
  return models;
}

JointObjective Plainly(std::unique_ptr<JointLikelihood> likelihood, Index size) {
  return {std::move(likelihood), {}, Matrix::Identity(size, size), Coordinates::Raw(size), 1};
}

class JointLikelihoodTest : public testing::TestWithParam<int> {
 protected:
  // Calls check(form, rows, x) for every joint model in the table of losses.
  void ForEachModel(
      const std::function<void(const JointForm&, const JointRows&, const Vector&)>& check) {
    for (const ModelSettings& model : JointModels()) {
      SCOPED_TRACE(model.loss + " " + model.link);
      const std::unique_ptr<JointForm> form = JointFormOf(model);
      Design design = RandomDesign(draws_, LossTypeOf(model).form, GetParam());
      form->Arrange(design);
      const Means means{.classes = Vector::Constant(4, 0.25), .response = 0.5};
      Vector x = form->Start(means, {draws_.Normals(3, 0.1), 1, Vector::Unit(3, 0)});
      x += draws_.Normals(static_cast<int>(x.size()), 0.03);
      check(*form, {design, RandomCoordinates(draws_, 3, 1), 0.01}, x);
    }
  }

  Draws draws_{GetParam()};
};

TEST_P(JointLikelihoodTest, DerivativesMatchTheValuesAndAreConvex) {
  ForEachModel([&](const JointForm& form, const JointRows& rows, const Vector& x) {
    const JointObjective objective = Plainly(form.Likelihood(rows), x.size());
    ExpectDerivativesAt(objective, x, draws_);
    EXPECT_GT(Eigenvalues(objective.Expand(x, {}).hessian)[0], -1e-13);
  });
}

TEST_P(JointLikelihoodTest, TheRowsScoresAddUpToTheGradient) {
  ForEachModel([&](const JointForm& form, const JointRows& rows, const Vector& x) {
    const auto likelihood = form.Likelihood(rows);
    Vector gradient = likelihood->Expand(x, Derivatives::kFirst, nullptr).gradient;
    likelihood->VisitScores(
        x, [&](const RowBlock&, const Matrix& scores) { gradient -= scores.rowwise().sum(); });
    EXPECT_LT(gradient.norm(), 1e-12);
  });
}

TEST_P(JointLikelihoodTest, LeavingOutAFoldIsAsIfItsRowsWereNotThere) {
  ForEachModel([&](const JointForm& form, const JointRows& rows, const Vector& x) {
    std::vector<int64_t> kept;
    for (int64_t i = 0; i < rows.design.rows; ++i) {
      if (rows.design.blocks[i / kBlockRows].fold[i % kBlockRows] != 1) kept.push_back(i);
    }
    const Design rest = SelectRows(rows.design, kept);
    const Expansion a = form.Likelihood({rest, rows.coordinates, rows.scale})
                            ->Expand(x, Derivatives::kSecond, nullptr);
    const Expansion b = form.Likelihood({rows.design, rows.coordinates, rows.scale, 1})
                            ->Expand(x, Derivatives::kSecond, nullptr);
    EXPECT_NEAR(a.value, b.value, 1e-12 * (1 + std::abs(a.value)));
    EXPECT_LT((a.gradient - b.gradient).norm() + (a.hessian - b.hessian).norm(), 1e-11);
  });
}

TEST_P(JointLikelihoodTest, TheNegativeBinomialHasItsDerivativesInTheta) {
  const Design design = MakeDesign(RandomRows(draws_, "poisson", GetParam(), Vector{{1, 0.5, 0}}));
  const JointRows rows{design, RandomCoordinates(draws_, 3, 1), 0.01};
  const JointObjective objective = Plainly(std::make_unique<OverdispersedLikelihood>(rows), 4);
  for (const double log_theta : {-4, 0, 3, 12})
    ExpectDerivativesAt(objective, Vector{{0.8, 0.3, -0.1, log_theta}}, draws_);
}

INSTANTIATE_TEST_SUITE_P(, JointLikelihoodTest, testing::Values(9, 40, 700));

}  // namespace

}  // namespace cofit
