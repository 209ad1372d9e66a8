#include "agent/sets/projection.h"

#include <gtest/gtest.h>

#include <random>

#include "common/error.h"

namespace cofit {
namespace {

using Point = std::vector<double>;
using Lines = std::vector<std::string>;

Constraints SetOf(const Lines& texts) {
  std::vector<Located> lines;
  for (const std::string& text : texts) lines.push_back({text, fmt::format("s:{}", lines.size())});
  return ParseConstraints(lines, Lines{"a", "b", "c"}).value();
}

Vector Projected(ConvexSet& set, View point) {
  Vector x = AsVector(point);
  set.Project(x);
  return x;
}

double Distance(View a, View b) { return (AsVector(a) - AsVector(b)).norm(); }

void ExpectProjection(const Lines& lines, const Point& x, const Point& y, double tolerance) {
  const auto set = MakeSet(SetOf(lines));
  ASSERT_TRUE(set.ok()) << set.status();
  EXPECT_LE(Distance(Projected(**set, x), y), tolerance) << lines[0];
}

class Draw {
 public:
  explicit Draw(int seed) : random_(seed) {}

  int Below(int limit) { return static_cast<int>(random_() % limit); }
  double Power(double low, double high) {
    return std::pow(10, std::uniform_real_distribution(low, high)(random_));
  }
  Vector Normals(int size) {
    Vector values(size);
    for (double& value : values) value = std::normal_distribution()(random_);
    return values;
  }

  // Triangular like a whitening map, with rows spread over `decades` powers of ten.
  Matrix Whitening(int size, double decades) {
    Matrix map = Matrix::Zero(size, size);
    for (int i = 0; i < size; ++i) {
      const double scale = Power(-decades / 2, decades / 2);
      for (int j = i; j < size; ++j) map(i, j) = scale * (i == j ? 1 : Normals(1)[0] / 2);
    }
    return map;
  }

 private:
  std::mt19937 random_;
};

// A set built around its answer: x - y is a non-negative mix of the outward normals at y, which
// is the condition for y to be the projection of x.
struct Problem {
  Constraints constraints;
  Vector x;
  Vector y;
  Vector push;    // x - y, without the rounding of a difference.
  Vector inward;  // Every binding inequality slackens this way, so the multipliers are bounded.
};

void PushOut(Draw& draw, const Vector& normal, Problem& problem) {
  if (draw.Below(5) > 0) problem.push += draw.Power(-3, 2) / normal.norm() * normal;
}

void AddRow(Draw& draw, Problem& problem) {
  const int n = problem.constraints.dimension;
  LinearConstraint row{.normal = draw.Normals(n), .equality = n > 1 && draw.Below(8) == 0};
  if (draw.Below(2) == 0) {
    row.normal.setZero();
    row.normal[draw.Below(n)] = 1;
    row.equality = false;
  }
  const double lean = row.normal.dot(problem.inward);
  if (row.equality) {
    row.normal += -lean / problem.inward.dot(problem.inward) * problem.inward;
  }
  row.normal *= draw.Power(-9, 9) * (lean > 0 ? -1 : 1);
  row.bound = row.normal.dot(problem.y);
  if (row.equality || draw.Below(2) == 0) {
    PushOut(draw, row.normal, problem);
  } else {
    row.bound += row.normal.norm() * draw.Power(-6, 1);
  }
  problem.constraints.linear.push_back(row);
  if (draw.Below(4) > 0) return;
  row.normal *= 3;
  row.bound *= 3;
  problem.constraints.linear.push_back(row);
}

void AddBall(Draw& draw, double decades, Problem& problem) {
  const int n = problem.constraints.dimension;
  const Matrix whitening = draw.Whitening(n, decades);
  Matrix pick = Matrix::Zero(1 + draw.Below(n), n);
  for (int i = 0; i < pick.rows(); ++i) pick(i, draw.Below(n)) = 1;
  BallConstraint ball{.map = pick * whitening};
  Vector s = draw.Normals(pick.rows());
  s *= ball.map.norm() * draw.Power(-1, 1) / s.norm();
  if (s.dot(ball.map * problem.inward) > 0) s *= -1;
  ball.centre = ball.map * problem.y;
  ball.centre -= s;
  ball.radius = s.norm();
  if (draw.Below(3) > 0) {
    PushOut(draw, ball.map.transpose() * s, problem);
  } else {
    ball.radius *= 1 + draw.Power(-6, 0);
  }
  problem.constraints.balls.push_back(ball);
  if (draw.Below(6) == 0) problem.constraints.balls.push_back(ball);
}

Problem MakeProblem(Draw& draw, int balls, double decades) {
  const int n = 1 + draw.Below(10);
  Problem problem{.constraints = {.dimension = n, .sources = {{"drawn", "test"}}},
                  .y = draw.Normals(n),
                  .inward = draw.Normals(n)};
  problem.push.setZero(n);
  for (int left = draw.Below(3 * n); left > 0; --left) AddRow(draw, problem);
  for (int left = balls; left > 0; --left) AddBall(draw, decades, problem);
  problem.x = problem.y;
  problem.x += problem.push;
  return problem;
}

// Checks the known answer from a cold and from a warm start, and on the way that
// <x - P(x), y - P(x)> <= 0 for the feasible y.
void CheckDrawnProblems(int balls, double decades) {
  double worst = 0;
  for (int seed = 0; seed < 1000; ++seed) {
    SCOPED_TRACE(seed);
    Draw draw(seed);
    const Problem problem = MakeProblem(draw, balls, decades);
    const auto set = MakeSet(problem.constraints);
    ASSERT_TRUE(set.ok()) << set.status();
    const Vector cold = Projected(**set, problem.x);
    for (int visit = 0; visit < 4; ++visit) {
      Vector x = problem.x;
      const Vector away = draw.Normals(x.size());
      x += draw.Power(-4, 3) * away;
      Vector nearest = Projected(**set, x);
      const double size = x.norm() + problem.y.norm();
      for (const LinearConstraint& row : problem.constraints.linear) {
        EXPECT_LE(row.normal.dot(nearest) - row.bound, 1e-12 * size * row.normal.norm());
      }
      for (const BallConstraint& ball : problem.constraints.balls) {
        EXPECT_LE((ball.map * nearest - ball.centre).norm(), ball.radius * (1 + 1e-11));
      }
      x -= nearest;
      nearest -= problem.y;
      EXPECT_GE(x.dot(nearest), -1e-12 * size * size);
    }
    for (const Vector& found : {cold, Projected(**set, problem.x)}) {
      const double size = problem.x.norm() + problem.y.norm();
      const double error = Distance(found, problem.y) / size;
      // A very flat ellipsoid can meet a row at so small an angle that the place of the answer is
      // ill-conditioned; its distance is not.
      if (decades <= 1) {
        EXPECT_LE(error, 1e-12);
      }
      EXPECT_NEAR(Distance(found, problem.x), problem.push.norm(), 1e-12 * size);
      worst = std::max(worst, error);
    }
    (*set)->Forget();
    EXPECT_EQ(Projected(**set, problem.x), cold);
  }
  testing::Test::RecordProperty("worst_error", fmt::format("{:.1e}", worst));
}

TEST(Projection, IsOptimalOnPolyhedra) { CheckDrawnProblems(0, 0); }
TEST(Projection, IsOptimalWithOneBall) { CheckDrawnProblems(1, 1); }
TEST(Projection, IsOptimalWithSeveralBalls) { CheckDrawnProblems(4, 1); }
TEST(Projection, IsOptimalWithSkewedBalls) { CheckDrawnProblems(2, 12); }

// Here multipliers that are merely stopped at zero take turns at blocking each step.
TEST(Projection, DoesNotJamAmongBalls) {
  Draw draw(5887);
  const Problem problem = MakeProblem(draw, 4, 1);
  EXPECT_LE(Distance(Projected(*MakeSet(problem.constraints).value(), problem.x), problem.y),
            1e-12 * problem.x.norm());
}

TEST(Projection, ClosedForms) {
  ExpectProjection({"a <= Inf"}, {1, 2, 3}, {1, 2, 3}, 0);
  ExpectProjection({"0.1 <= a <= 0.3", "b == 0.7", "2*c >= 1"}, {9, 9, -9}, {0.3, 0.7, 0.5}, 0);
  ExpectProjection({"a + b <= 1"}, {2, 1, 3}, {1, 0, 3}, 0);
  ExpectProjection({"a + b <= 1"}, {0, 0, 3}, {0, 0, 3}, 0);
  ExpectProjection({"a + b == 1"}, {0, 0, 3}, {0.5, 0.5, 3}, 0);
  ExpectProjection({"norm(2*a - 2, -2*c) <= 10"}, {7, 7, 8}, {4, 7, 4}, 0);
}

TEST(Projection, DegenerateSets) {
  ExpectProjection({"a >= 1", "a <= 1", "a + b <= 1"}, {5, 5, 5}, {1, 0, 5}, 1e-14);
  ExpectProjection({"a >= 0.1 + 0.2", "a <= 0.3"}, {5, 5, 5}, {0.3, 5, 5}, 1e-14);
  ExpectProjection({"a == b", "b == c", "a == c", "2*a == 2*b"}, {1, 2, 6}, {3, 3, 3}, 1e-14);
  ExpectProjection({"a >= 0", "b >= 0", "a + b <= 0"}, {3, -1, 2}, {0, 0, 2}, 1e-14);
  // Where a ball only touches, an error e in its radius leaves room of sqrt(2 e).
  ExpectProjection({"norm(a, b) <= 1", "a >= 1"}, {3, 4, 5}, {1, 0, 5}, 2e-6);
  ExpectProjection({"norm(a, b) <= 1", "norm(a - 2, b) <= 1"}, {3, 4, 5}, {1, 0, 5}, 2e-6);
}

TEST(Projection, ReturnsFromPointsThatAreNotFinite) {
  const auto set = MakeSet(SetOf({"norm(a, 2*b) <= 1", "a + c <= 0"})).value();
  for (const double bad : Point{NAN, INFINITY, 1e300, 1e150}) Projected(*set, Point{bad, 1, -bad});
  EXPECT_LE(Distance(Projected(*set, Point{0, 3, -1}), Point{0, 0.5, -1}), 1e-13);
}

Constraints Shifted(Constraints constraints, const Vector& shift) {
  for (LinearConstraint& row : constraints.linear) row.bound -= row.normal.dot(shift);
  for (BallConstraint& ball : constraints.balls) ball.centre -= ball.map * shift;
  return constraints;
}

// Sets written in the data's units, seen from whitened coordinates.
TEST(Projection, SurvivesWhitening) {
  const std::vector<Lines> sets = {{"0 <= a <= 1", "-1 <= b <= 0", "c == 0.5"},
                                   {"a >= 1", "a <= 1", "b >= 0"},
                                   {"norm(a, b, c) <= 1"},
                                   {"norm(a - 1, b) <= 0.5", "c >= 0", "b >= 0.1"},
                                   {"norm(a, b) <= 1", "norm(b - 1, c) <= 0.5"}};
  for (int seed = 0; seed < 1000; ++seed) {
    SCOPED_TRACE(seed);
    Draw draw(seed);
    const Matrix map = draw.Whitening(3, 12);
    const Constraints constraints =
        Substitute(Shifted(SetOf(sets[seed % 5]), draw.Normals(3)), map);
    const auto set = MakeSet(constraints);
    ASSERT_TRUE(set.ok()) << set.status();
    const Vector other = Projected(**set, draw.Normals(3));
    Vector x = draw.Normals(3);
    Vector nearest = Projected(**set, x);
    const double size = x.norm() + nearest.norm() + other.norm();
    // Rounding u alone moves the original coefficients, which are of order 1, by this much.
    const double rounding = 1e-15 * (1 + map.norm() * size);
    EXPECT_LE(Violation(constraints, nearest), 10 * rounding);
    x -= nearest;
    nearest -= other;
    EXPECT_GE(x.dot(nearest), -(1e-12 + rounding) * size * size);
  }
}

TEST(MakeSet, NamesExactlyTheConstraintsThatClash) {
  // The first line of each is innocent.
  const std::vector<Lines> cases = {{"b >= 1", "a >= 1", "a <= 0"},
                                    {"b >= 1", "2 <= a <= 1"},
                                    {"b >= 1", "a >= 1", "a <= 1 - 1e-9"},
                                    {"c >= 7", "a >= 1", "a + b <= 0", "b >= 0"},
                                    {"a >= 3", "a == b", "b == c", "a == c + 1"},
                                    {"c >= 1", "norm(a, b) <= 1", "a + b >= 1.5"},
                                    {"c >= 1", "norm(a, b) <= 1", "a >= 1.000001"},
                                    {"b <= 9", "norm(a, b) <= 1", "a + c >= 5", "c <= 1"},
                                    {"norm(a, c) <= 9", "norm(a, b) <= 1", "norm(a - 3, b) <= 1"},
                                    {"c >= 1", "norm(a, 2) <= 1"},
                                    {"c >= 1", "norm(a - 2, a + 2) <= 1"}};
  for (const Lines& lines : cases) {
    const absl::Status status = MakeSet(SetOf(lines)).status();
    EXPECT_EQ(KindOf(status), ErrorKind::kBadInput) << lines.back();
    for (int i = 0; i < lines.size(); ++i) {
      const std::string name = fmt::format("\"{}\" (s:{})", lines[i], i);
      EXPECT_EQ(Message(status).find(name) != std::string::npos, i > 0) << status;
    }
  }
}

// The whole set lies behind the plane through y with normal x - y.
TEST(MakeSet, FindsDrawnEmptySets) {
  for (int seed = 0; seed < 300; ++seed) {
    Draw draw(seed);
    Problem problem = MakeProblem(draw, seed % 3, 2);
    Vector normal = problem.push;
    normal *= -1;
    if (normal.norm() == 0) continue;
    const double gap = draw.Power(-5, 1) * normal.norm();
    problem.constraints.linear.push_back({normal, normal.dot(problem.y) - gap});
    EXPECT_FALSE(MakeSet(problem.constraints).ok()) << seed;
  }
}

}  // namespace
}  // namespace cofit
