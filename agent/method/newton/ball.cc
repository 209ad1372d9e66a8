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

View Rest(View v) { return v.subspan(1); }
double Determinant(View v) { return (v[0] - Norm(Rest(v))) * (v[0] + Norm(Rest(v))); }

Vector Product(View u, View v) {
  Vector product(u.size());
  for (size_t i = 1; i < u.size(); ++i) product[i] = u[0] * v[i] + v[0] * u[i];
  product[0] = Dot(u, v);
  return product;
}

// The v with u o v = product.
Vector Quotient(View product, View u) {
  Vector v(u.size());
  v[0] = (u[0] * product[0] - Dot(Rest(u), Rest(product))) / Determinant(u);
  for (size_t i = 1; i < u.size(); ++i) v[i] = (product[i] - v[0] * u[i]) / u[0];
  return v;
}

// Lowers `limit` to where v + limit * dv leaves the cone.
void KeepInCone(View v, View dv, double& limit) {
  // The map that takes v to (1; 0) takes dv to rho; the step ends where 1 + a rho_0 = a |rho_rest|.
  const double root = std::sqrt(Determinant(v));
  const double head = (v[0] * dv[0] - Dot(Rest(v), Rest(dv))) / root;
  const double along = (head + dv[0]) / (v[0] + root);
  double squares = 0;
  for (size_t i = 1; i < v.size(); ++i) squares += std::pow(dv[i] - along * v[i], 2);
  StepLimits::Keep(root, head - std::sqrt(squares), limit);
}

// W has the eigenvalue size * stretch on (1; axis), size / stretch on (1; -axis), and size
// elsewhere.
class Scaling {
 public:
  Scaling() = default;
  Scaling(View s, View z) : axis_(s.size() - 1) {
    const double s_root = std::sqrt(Determinant(s)), z_root = std::sqrt(Determinant(z));
    const double twice_gamma = std::sqrt(2 + 2 * Dot(s, z) / (s_root * z_root));
    for (size_t i = 0; i < axis_.size(); ++i)
      axis_[i] = (s[i + 1] / s_root - z[i + 1] / z_root) / twice_gamma;
    const double tilt = Norm(axis_);
    if (tilt > 0) Scale(1 / tilt, axis_);
    if (tilt == 0) axis_[0] = 1;
    size_ = std::sqrt(s_root / z_root);
    stretch_ = tilt + std::sqrt(1 + tilt * tilt);
  }

  // f(W) v
  template <typename F>
  Vector Apply(F f, View v) const {
    const double along = Dot(axis_, Rest(v));
    const double up = f(size_ * stretch_) * (v[0] + along) / 2,
                 down = f(size_ / stretch_) * (v[0] - along) / 2;
    Vector out(v.size());
    out[0] = up + down;
    for (size_t i = 1; i < v.size(); ++i) {
      out[i] = f(size_) * (v[i] - along * axis_[i - 1]) + (up - down) * axis_[i - 1];
    }
    return out;
  }
  Vector Times(View v) const {
    return Apply([](double w) { return w; }, v);
  }
  Vector Solve(View v) const {
    return Apply([](double w) { return 1 / w; }, v);
  }

 private:
  Vector axis_;
  double size_ = 1, stretch_ = 1;
};

class Ball : public Barrier {
 public:
  Ball(const BallConstraint& ball, View x, const Scales& scales)
      : g_(ball.map.rows() + 1, ball.map.cols()),
        h_{ball.radius},
        source_(ball.source),
        scales_(scales) {
    for (int j = 0; j < g_.cols(); ++j)
      std::copy_n(ball.map.Column(j).begin(), ball.map.rows(), &g_(1, j));
    h_.insert(h_.end(), ball.centre.begin(), ball.centre.end());
    // Scaled so that the constraint changes at about unit rate near x.
    const double steepness = Steepness(Value(x));
    Scale(1 / steepness, g_.values());
    Scale(1 / steepness, h_);
    s_ = Value(x);
    Scale(-1, s_);
    s_[0] = std::max(s_[0], Norm(Rest(s_)) + scales.slack);
    unit_ = scales.force * scales.slack;
    z_ = s_;
    Scale(-unit_ / Determinant(s_), z_);
    z_[0] = -z_[0];
  }

  void Linearise(View x, NewtonSystem& system) override {
    value_ = Value(x);
    steepness_ = Steepness(z_);
    give_ = scales_.give() * steepness_ * steepness_;
    scaling_ = Scaling(s_, z_);
    lambda_ = scaling_.Times(z_);
    Matrix scaled(g_.rows(), g_.cols());
    for (int j = 0; j < g_.cols(); ++j) {
      const Vector column =
          scaling_.Apply([&](double w) { return 1 / std::sqrt(w * w + give_); }, g_.Column(j));
      std::copy(column.begin(), column.end(), scaled.Column(j).begin());
    }
    AddGramToLower(scaled, system.matrix);

    // The predictor aims at the least product that can be told from zero, not at zero itself.
    const double least = kClosest * s_[0] * z_[0];
    floor_ = Lift({least});
    AddScaled(1, TransposeTimes(g_, z_), system.force);
    AddWeighted(value_, system.correction);
    AddWeighted(floor_, system.correction);
    AddWeighted(Lift({unit_}), system.centring);
    system.gap += std::max(0.0, Dot(s_, z_) - 2 * least);
    system.pressure += Dot(z_, value_);
    const double outside = Norm(Rest(value_)) + value_[0];
    if (outside > 0) system.violation += std::pow(outside / Steepness(value_), 2);
  }

  void Predict(View dx, Prediction& prediction) override {
    Step(dx, floor_, prediction.limits);
    for (size_t i = 0; i < s_.size(); ++i) prediction.AddPair(1, s_[i], ds_[i], z_[i], dz_[i]);
    second_order_ = Lift(Product(scaling_.Solve(ds_), scaling_.Times(dz_)));
    Scale(-1, second_order_);
    AddWeighted(second_order_, prediction.second_order);
  }

  void Correct(View dx, double mu, double trust, StepLimits& limits) override {
    Vector lift = Lift({mu * unit_});
    AddScaled(1, floor_, lift);
    AddScaled(trust, second_order_, lift);
    Step(dx, lift, limits);
  }

  void Advance(double primal, double dual) override {
    AddScaled(primal, ds_, s_);
    AddScaled(dual, dz_, z_);
    for (Vector* v : {&s_, &z_})
      (*v)[0] = std::max((*v)[0], (1 + 0.01 * kClosest) * Norm(Rest(*v)));
    // Near the surface, z is turned to oppose s exactly. Only then does the scaling carry the
    // sphere's true curvature, without which x would converge as the root of the gap.
    if (Dot(s_, z_) > 1e-3 * s_[0] * z_[0]) return;
    for (size_t i = 1; i < z_.size(); ++i) z_[i] = -z_[0] * s_[i] / s_[0];
  }

  double Resistance(View direction) const override {
    return std::pow(Norm(Times(g_, direction)), 2);
  }

  void ListBinding(std::vector<int>& sources) const override {
    const double room = s_[0] - Norm(Rest(s_));
    if (z_[0] * steepness_ * steepness_ > scales_.stiffness * room) sources.push_back(source_);
  }

 private:
  // G x - h
  Vector Value(View x) const {
    Vector value = Times(g_, x);
    AddScaled(-1, h_, value);
    return value;
  }

  // How fast the norm grows with x where the map's value points along v's rest.
  double Steepness(View v) const {
    const double rate = Norm(TransposeTimes(g_, v));
    return rate > 0 ? rate / Norm(Rest(v)) : Norm(g_.values());
  }

  // What aiming at this product adds to the slack's step: W (product / lambda).
  Vector Lift(Vector product) const {
    product.resize(s_.size());
    return scaling_.Times(Quotient(product, lambda_));
  }

  Vector Weighted(View v) const {
    return scaling_.Apply([&](double w) { return 1 / (w * w + give_); }, v);
  }
  void AddWeighted(View v, Vector& sum) const {
    AddScaled(1, TransposeTimes(g_, Weighted(v)), sum);
  }

  void Step(View dx, View lift, StepLimits& limits) {
    Vector moved = Times(g_, dx);
    AddScaled(1, value_, moved);
    Vector pushed = moved;
    AddScaled(1, lift, pushed);
    dz_ = Weighted(pushed);
    ds_.resize(s_.size());
    for (size_t i = 0; i < s_.size(); ++i) ds_[i] = give_ * dz_[i] - moved[i] - s_[i];
    KeepInCone(s_, ds_, limits.primal);
    KeepInCone(z_, dz_, limits.dual);
  }

  Matrix g_;
  Vector h_;
  int source_;
  Scales scales_;
  Vector s_, z_;
  double unit_ = 0, steepness_ = 1, give_ = 0;
  Scaling scaling_;
  Vector value_, lambda_, floor_, second_order_, ds_, dz_;
};

}  // namespace

std::unique_ptr<Barrier> MakeBall(const BallConstraint& constraint, View x, const Scales& scales) {
  return std::make_unique<Ball>(constraint, x, scales);
}

}  // namespace cofit
