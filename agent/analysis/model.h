// What a regression needs of its kind of model. One object serves one member for one run.
#ifndef COFIT_AGENT_ANALYSIS_MODEL_H_
#define COFIT_AGENT_ANALYSIS_MODEL_H_

#include <memory>
#include <optional>

#include "agent/model/parameters.h"
#include "agent/model/setup/term_scales.h"
#include "agent/privacy/declaration.h"
#include "agent/solve/solve.h"

namespace cofit {

// The estimates as they are reported, in the order in which the methods work.
struct Estimates {
  Vector values;
  EstimatedCovariance errors;
};

class Model {
 public:
  virtual ~Model() = default;

  virtual Labels labels() const = 0;
  // `places` is as Design::places.
  virtual Parameters ParametersOf(const Design& design, std::span<const int> places) const = 0;
  // Prepares the rows of a design that has been read.
  virtual void Arrange(Design&) const {}
  // As JointForm::Restate().
  virtual absl::Status Restate(Constraints&, Vector& /*start*/) const { return absl::OkStatus(); }

  // Says how the sums depend on the rows.
  virtual void DescribeSums(Declaration& declaration) const = 0;
  // Adds the releases and risks of its own, from those of the set-up to those that come before the
  // method's; and from those that follow the method's. The design may be empty.
  virtual void DeclareBefore(const Design& design, size_t parameters,
                             Declaration& declaration) const = 0;
  virtual void DeclareAfter(size_t parameters, Declaration& declaration) const = 0;

  // Takes the sums that come before the method. An ending with no estimates is noted in the result.
  // The data must outlive the model's use, and `watch` may be null.
  virtual Task<void> Prepare(Network& network, const SiteData& data, std::span<const int> places,
                             RowWatch* watch, Result& result) = 0;

  // The rest are for a model that is prepared.
  virtual SetUp& set_up() = 0;
  virtual const RowsObjective& objective() const = 0;
  // As for CrossValidate().
  virtual double SaturatedDeviance() const { return 0; }
  // Keeps an iterative method where the objective is finite.
  virtual void AddDomain(LocalProblem&) const {}
  // Concludes, and fills in the result's measures of fit. `with_errors` is whether anything that
  // is known beforehand speaks for standard errors. Nothing if there turn out to be no estimates.
  virtual Task<std::optional<Estimates>> Infer(Network& network, const LocalProblem& problem,
                                               const Solution& solution, bool with_errors,
                                               Result& result) const = 0;
};

inline constexpr char kConstraintBinds[] =
    "a constraint binds, so the estimates are not normally distributed about the truth";

// The study must outlive them. The second is null if the model's loss is that of a row.
std::unique_ptr<Model> MakeRowLossModel(const Study& study);
std::unique_ptr<Model> MakeJointModel(const Study& study);

// Fails if the study's settings have no meaning together, or make a problem that is not convex and
// ask for what needs one.
absl::Status CheckCombination(const Study& study, bool constrained);

}  // namespace cofit

#endif  // COFIT_AGENT_ANALYSIS_MODEL_H_
