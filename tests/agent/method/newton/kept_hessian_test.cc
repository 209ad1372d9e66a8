#include "agent/method/newton/kept_hessian.h"

#include <gtest/gtest.h>

namespace cofit {
namespace {

TEST(KeptHessian, MatchesTheCurvatureAlongTheLastMove) {
  KeptHessian hessian(*Factor(Matrix::Identity(3, 3)));
  const Matrix truth{{2, 1, 0}, {1, 3, 0}, {0, 0, 5}};
  for (const Vector& s : {Vector{{1.0, 0.0, 1.0}}, Vector{{0.5, -1.0, 0.0}}}) {
    hessian.Correct(s, truth * s);
    EXPECT_LT((hessian.Solve(truth * s) - s).norm(), 1e-14);
  }
}

TEST(KeptHessian, LeavesOutAMoveWithNoCurvature) {
  KeptHessian hessian(*Factor(4 * Matrix::Identity(2, 2)));
  hessian.Correct(Vector::Ones(2), Vector::Zero(2));
  EXPECT_TRUE(hessian.Solve(Vector::Constant(2, 4)) == Vector::Ones(2));
}

}  // namespace
}  // namespace cofit
