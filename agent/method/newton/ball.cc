// A ball as a second-order cone: G x - h + s = 0, with G = (0; map), h = (radius; centre), and both
// the slack s and the multiplier z in {v : v_0 >= |v_rest|}. The steps use the scaling W of
// Nesterov and Todd, for which W z = inverse(W) s = lambda, and the product u o v = (u'v; u_0
// v_rest + v_0 u_rest).
#include <algorithm>

#include "agent/linalg/kernels.h"
#include "agent/method/newton/barrier.h"

namespace cofit {
namespace {

// Rounding hides a point's distance from the cone's surface once that is this small a part of its
// length, so the product s'z is not driven below it.
constexpr double kClosest = 1e-12;

auto Rest(const Vector& v) { return v.tail(v.size() - 1); }

Vector Stack(double head, const Vector& rest) {
  Vector v(rest.size() + 1);
  v << head, rest;
  return v;
}

double Determinant(const Vector& v) { return (v[0] - Rest(v).norm()) * (v[0] + Rest(v).norm()); }

Vector Product(const Vector& u, const Vector& v) {
  return Stack(u.dot(v), u[0] * Rest(v) + v[0] * Rest(u));
}

// The v with u o v = product.
Vector Quotient(const Vector& product, const Vector& u) {
  const double head = (u[0] * product[0] - Rest(u).dot(Rest(product))) / Determinant(u);
  return Stack(head, (Rest(product) - head * Rest(u)) / u[0]);
}

// Lowers `limit` to where v + limit * dv leaves the cone.
void KeepInCone(const Vector& v, const Vector& dv, double& limit) {
  // The map that takes v to (1; 0) takes dv to rho; the step ends where 1 + a rho_0 = a |rho_rest|.
  const double root = std::sqrt(Determinant(v));
  const double head = (v[0] * dv[0] - Rest(v).dot(Rest(dv))) / root;
  const double along = (head + dv[0]) / (v[0] + root);
  StepLimits::Keep(root, head - (Rest(dv) - along * Rest(v)).norm(), limit);
}

// W has the eigenvalue size * stretch on (1; axis), size / stretch on (1; -axis), and size
// elsewhere.
class Scaling {
 public:
  Scaling() = default;
  Scaling(const Vector& s, const Vector& z) {
    const double s_root = std::sqrt(Determinant(s)), z_root = std::sqrt(Determinant(z));
    const double twice_gamma = std::sqrt(2 + 2 * s.dot(z) / (s_root * z_root));
    axis_ = (Rest(s) / s_root - Rest(z) / z_root) / twice_gamma;
    const double tilt = axis_.norm();
    if (tilt > 0) axis_ /= tilt;
    if (tilt == 0) axis_[0] = 1;
    size_ = std::sqrt(s_root / z_root);
    stretch_ = tilt + std::sqrt(1 + tilt * tilt);
  }

  // f(W) v
  template <typename F>
  Vector Apply(F f, const Vector& v) const {
    const double along = axis_.dot(Rest(v));
    const double up = f(size_ * stretch_) * (v[0] + along) / 2,
                 down = f(size_ / stretch_) * (v[0] - along) / 2;
    return Stack(up + down, f(size_) * (Rest(v) - along * axis_) + (up - down) * axis_);
  }
  Vector Times(const Vector& v) const {
    return Apply([](double w) { return w; }, v);
  }
  Vector Solve(const Vector& v) const {
    return Apply([](double w) { return 1 / w; }, v);
  }

 private:
  Vector axis_;
  double size_ = 1, stretch_ = 1;
};

class Ball : public Barrier {
 public:
  Ball(const BallConstraint& ball, const Vector& x, const BarrierScales& scales)
      : g_(Matrix::Zero(ball.map.rows() + 1, ball.map.cols())),
        h_(Stack(ball.radius, ball.centre)),
        source_(ball.source),
        scales_(scales) {
    g_.bottomRows(ball.map.rows()) = ball.map;
    // Scaled so that the constraint changes at about unit rate near x.
    const double steepness = Steepness(g_ * x - h_);
    g_ /= steepness;
    h_ /= steepness;
    s_ = h_ - g_ * x;
    s_[0] = std::max(s_[0], Rest(s_).norm() + scales.slack);
    unit_ = scales.force * scales.slack;
    z_ = unit_ / Determinant(s_) * Stack(s_[0], -Rest(s_));
  }

  void Linearise(const Vector& x, NewtonSystem& system) override {
    value_ = g_ * x - h_;
    steepness_ = Steepness(z_);
    give_ = scales_.give() * steepness_ * steepness_;
    scaling_ = Scaling(s_, z_);
    lambda_ = scaling_.Times(z_);
    Matrix scaled(g_.rows(), g_.cols());
    for (int j = 0; j < g_.cols(); ++j)
      scaled.col(j) =
          scaling_.Apply([&](double w) { return 1 / std::sqrt(w * w + give_); }, g_.col(j));
    AddGramToLower(scaled, system.matrix);

    // The predictor aims at the least product that can be told from zero, not at zero itself.
    const double least = kClosest * s_[0] * z_[0];
    floor_ = Lift(Identity(least));
    system.force += g_.transpose() * z_;
    system.correction += g_.transpose() * (Weighted(value_) + Weighted(floor_));
    system.centring += g_.transpose() * Weighted(Lift(Identity(unit_)));
    system.gap += std::max(0.0, s_.dot(z_) - 2 * least);
    system.pressure += z_.dot(value_);
    const double outside = Rest(value_).norm() + value_[0];
    if (outside > 0) system.violation += std::pow(outside / Steepness(value_), 2);
  }

  void Predict(const Vector& dx, Prediction& prediction) override {
    Step(dx, floor_, prediction.limits);
    for (Index i = 0; i < s_.size(); ++i) prediction.AddPair(1, s_[i], ds_[i], z_[i], dz_[i]);
    second_order_ = -Lift(Product(scaling_.Solve(ds_), scaling_.Times(dz_)));
    prediction.second_order += g_.transpose() * Weighted(second_order_);
  }

  void Correct(const Vector& dx, double mu, double trust, StepLimits& limits) override {
    Step(dx, Lift(Identity(mu * unit_)) + floor_ + trust * second_order_, limits);
  }

  void Advance(double primal, double dual) override {
    s_ += primal * ds_;
    z_ += dual * dz_;
    for (Vector* v : {&s_, &z_})
      (*v)[0] = std::max((*v)[0], (1 + 0.01 * kClosest) * Rest(*v).norm());
    // Near the surface, z is turned to oppose s exactly. Only then does the scaling carry the
    // sphere's true curvature, without which x would converge as the root of the gap.
    if (s_.dot(z_) <= 1e-3 * s_[0] * z_[0]) z_ = Stack(z_[0], -z_[0] * Rest(s_) / s_[0]);
  }

  double Resistance(const Vector& direction) const override {
    return (g_ * direction).squaredNorm();
  }

  void ListBinding(std::vector<int>& sources) const override {
    const double room = s_[0] - Rest(s_).norm();
    if (z_[0] * steepness_ * steepness_ > scales_.stiffness * room) sources.push_back(source_);
  }

 private:
  // That multiple of the product's identity.
  Vector Identity(double multiple) const { return multiple * Vector::Unit(s_.size(), 0); }

  // How fast the norm grows with x where the map's value points along v's rest.
  double Steepness(const Vector& v) const {
    const double rate = (g_.transpose() * v).norm();
    return rate > 0 ? rate / Rest(v).norm() : g_.norm();
  }

  // What aiming at this product adds to the slack's step: W (product / lambda).
  Vector Lift(const Vector& product) const { return scaling_.Times(Quotient(product, lambda_)); }

  Vector Weighted(const Vector& v) const {
    return scaling_.Apply([&](double w) { return 1 / (w * w + give_); }, v);
  }

  void Step(const Vector& dx, const Vector& lift, StepLimits& limits) {
    const Vector moved = g_ * dx + value_;
    dz_ = Weighted(moved + lift);
    ds_ = give_ * dz_ - moved - s_;
    KeepInCone(s_, ds_, limits.primal);
    KeepInCone(z_, dz_, limits.dual);
  }

  Matrix g_;
  Vector h_;
  int source_;
  BarrierScales scales_;
  Vector s_, z_;
  double unit_ = 0, steepness_ = 1, give_ = 0;
  Scaling scaling_;
  Vector value_, lambda_, floor_, second_order_, ds_, dz_;
};

}  // namespace

std::unique_ptr<Barrier> MakeBall(const BallConstraint& constraint, const Vector& x,
                                  const BarrierScales& scales) {
  return std::make_unique<Ball>(constraint, x, scales);
}

}  // namespace cofit
