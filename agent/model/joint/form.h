// What sets one kind of joint likelihood apart: its parameters, its start and its constraints. The
// *working* parameters are those in which it is convex, in the data's units. Most forms report them
// as they are.
#ifndef COFIT_AGENT_MODEL_JOINT_FORM_H_
#define COFIT_AGENT_MODEL_JOINT_FORM_H_

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "agent/model/joint/likelihood.h"
#include "agent/model/parameters.h"
#include "agent/model/setup/first_fit.h"
#include "agent/sets/constraints.h"
#include "common/study.h"

namespace cofit {

class JointForm {
 public:
  struct Traits {
    std::string title;                  // Before "regression".
    bool weighs_products = false;       // A row's curvature has one of its measurements in it.
    bool corrects_for_clusters = true;  // By G / (G - 1).
    // Rows are compared within risk sets, so some may not count, and each counts by its score.
    bool has_risk_sets = false;
  };

  virtual ~JointForm() = default;

  virtual Traits traits() const = 0;
  virtual Parameters ParametersOf(const Design& design, std::span<const int> places) const = 0;
  virtual std::unique_ptr<ModelLikelihood> Likelihood(JointRows rows) const = 0;
  // From the likelihood's variables to the working parameters, given that map for the terms. Both
  // are upper triangular.
  virtual Matrix RawMap(const Design& design, const Matrix& of_terms) const = 0;
  // In the likelihood's variables. `fit` is that of GuessEta() less the offsets.
  virtual Vector Start(const Means& means, const FirstFit& fit) const = 0;

  virtual void GuessEta(const RowBlock&, Slice eta) const { std::ranges::fill(eta, 0); }
  // Puts the rows in the order that the likelihood needs.
  virtual void Arrange(Design&) const {}
  // Lines that keep the working parameters where the likelihood is finite, well clear of `start`.
  virtual std::vector<LinearConstraint> Domain(const Design&, const Vector& /*start*/) const {
    return {};
  }
  // From the parameters as they are reported to the working ones. `start` may be empty.
  virtual absl::Status Restate(Constraints&, Vector& /*start*/) const { return absl::OkStatus(); }
  // The other way, with the derivative of that map.
  virtual Matrix Report(Vector& estimates) const {
    return Matrix::Identity(estimates.size(), estimates.size());
  }
};

// Null if the model's loss is that of a row.
std::unique_ptr<JointForm> JointFormOf(const ModelSettings& model);

std::unique_ptr<JointForm> MakeOrdinalForm(const ModelSettings& model);
std::unique_ptr<JointForm> MakeMultinomialForm(const ModelSettings& model);
std::unique_ptr<JointForm> MakeLifetimeForm(const ModelSettings& model);
std::unique_ptr<JointForm> MakeCoxForm(const ModelSettings& model);

// The share of its starting value to which Domain() lets a positive quantity fall.
inline constexpr double kLeastShareOfStart = 0.02;

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_JOINT_FORM_H_
