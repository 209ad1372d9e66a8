#include "agent/linalg/basis.h"

#include <gtest/gtest.h>

#include "tests/agent/support.h"

namespace cofit {
namespace {

TEST(Basis, NamesTheDependentColumnsAndOrthonormalisesTheRest) {
  Draws draws(1);
  for (int trial = 0; trial < 100; ++trial) {
    const int n = draws.Whole(1, 12);
    Matrix x(40, n);
    std::vector<Index> expected, found;
    for (int j = 0; j < n; ++j) {
      x.col(j) = draws.Normals(40);
      if (draws.Whole(0, 3) == 0) {
        x.col(j) = x.leftCols(j) * draws.Normals(j);
        expected.push_back(j);
      }
      x.col(j).normalize();
    }
    const Basis basis = Orthonormalise(x.transpose() * x, {.absolute = 1e-12});
    Matrix identity = Matrix::Identity(n, n);
    for (const auto& [j, shares] : basis.dependent) {
      found.push_back(j);
      identity(j, j) = 0;
      EXPECT_LT((x.leftCols(j) * shares - x.col(j)).norm(), 1e-12);
    }
    EXPECT_EQ(found, expected);
    const Matrix orthonormal = x * basis.map;
    EXPECT_LT((orthonormal.transpose() * orthonormal - identity).norm(), 1e-12);
  }
}

}  // namespace
}  // namespace cofit
