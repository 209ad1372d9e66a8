#include "agent/model/joint/set_up.h"

#include "agent/linalg/basis.h"
#include "agent/network/totals.h"
#include "common/error.h"

namespace cofit {
namespace {

// As a share of the typical curvature. A direction with less has only the rounding of sums that
// cancel.
constexpr DependenceTolerance kUninformed{.absolute = 1e-11, .relative = 1e-14};
// Lets a penalty settle such a direction.
constexpr double kPenalisedCurvature = 1e-2;

// The terms along which the likelihood is flat from the start, though they vary over the rows.
std::vector<int> UninformedTerms(const Basis& basis, const Parameters& parameters) {
  std::vector<int> terms;
  for (const Basis::Dependent& dependent : basis.dependent) {
    const int term = parameters.slope_of[dependent.column];
    if (term != Parameters::kNoSlope && std::ranges::count(terms, term) == 0) terms.push_back(term);
  }
  return terms;
}

absl::Status Uninformed(const JointForm& form, const Design& design,
                        const std::vector<int>& terms) {
  if (terms.empty() || !form.traits().has_risk_sets) {
    return NoAnswer(
        "the likelihood is flat from the start, so no finite estimate exists. Check that the "
        "response varies, and that the terms do not fit it exactly.");
  }
  std::vector<std::string> names;
  for (const int term : terms) names.push_back(design.terms[term]);
  return NoAnswer(
      "collinear terms: within every risk set, {} is constant or follows from the terms before "
      "it. The strata, such as the sites, take up its effect. Take it out of the formula, or set "
      "aliased = \"drop\".",
      ListOf(names));
}

}  // namespace

Task<absl::StatusOr<JointSetUp>> SetUpJoint(Network& network, const Study& study,
                                            const JointForm& form, const Design& design,
                                            std::span<const int> places, bool constrained,
                                            RowWatch* watch) {
  const ModelSettings& model = study.model;
  const EtaGuess guess = [&](const RowBlock& block, Slice eta) { form.GuessEta(block, eta); };
  JointSetUp set_up;
  set_up.means = co_await PoolMeans(network, design, guess, nullptr, constrained);
  const Means& means = set_up.means;
  if (const absl::Status levels = CheckLevels(model, design, means); !levels.ok()) co_return levels;
  if (design.event_variable >= 0 && means.events == 0) {
    co_return NoAnswer(
        "no site has an event among its usable rows, so no finite estimate exists. Check the "
        "event's column and its coding.");
  }
  const Gram gram = co_await PoolGram(network, design, guess, means);
  set_up.redundant = RedundantTerms(model, design, places, gram);
  if (!set_up.redundant.empty()) co_return std::move(set_up);
  set_up.deviations = Deviations(gram, means);
  const absl::StatusOr<Coordinates> terms = WhitenTerms(model, design, gram, set_up.deviations, 1);
  if (!terms.ok()) co_return terms.status();

  const double m = network.members();
  const bool precondition = study.method.kind == MethodKind::kNewton || study.method.precondition;
  const double row_scale = precondition ? m / means.weight : 1;
  const auto make = [&form, &design, terms = *terms, row_scale](int fold) {
    return form.Likelihood({design, terms, row_scale, fold});
  };
  std::unique_ptr<ModelLikelihood> likelihood = make(-1);
  set_up.likelihood = likelihood.get();
  Vector start = form.Start(means, LeastSquares(gram, means, *terms, design.intercept));

  // Whitening once more, by the Hessian at the start, puts all variables on one footing.
  Matrix hessian = likelihood->Expand(start, Derivatives::kSecond, watch).hessian;
  Totals totals(hessian);
  co_await totals.Sum(network, kStartTopic);
  hessian /= row_scale * means.weight;
  const Parameters parameters = form.ParametersOf(design, places);
  // No term curves the likelihood much more than the events do, however few those are.
  const double curvature =
      design.event_variable >= 0 ? means.response : 1 - means.classes.maxCoeff();
  hessian /= curvature;
  Basis basis = Orthonormalise(hessian, kUninformed);
  if (!basis.dependent.empty() && model.penalised() && !model.drop_aliased) {
    hessian.diagonal().array() += kPenalisedCurvature;
    basis = Orthonormalise(hessian, kUninformed);
  }
  if (!basis.dependent.empty()) {
    set_up.redundant = UninformedTerms(basis, parameters);
    if (model.drop_aliased && !set_up.redundant.empty()) co_return std::move(set_up);
    co_return Uninformed(form, design, set_up.redundant);
  }

  const Matrix raw = form.RawMap(design, terms->RawMap());
  const Index n = start.size();
  Matrix inner = std::move(basis.map);
  Coordinates coordinates = Coordinates::Raw(n);
  if (precondition) {
    coordinates = Coordinates(Vector::Zero(n), raw * inner, terms->condition());
  } else {
    inner = InverseOfUpper(raw);
  }
  set_up.start = set_up.first_fit = coordinates.FromRaw(raw * start);
  set_up.cost_scale = 1 / (row_scale * means.weight);
  if (model.lambda > 0) {
    set_up.penalty =
        ElasticNet(coordinates, PenaltyFactors(model, parameters.slope_of, set_up.deviations),
                   row_scale * means.weight / m * model.lambda, model.alpha);
  }
  set_up.objective = std::make_unique<JointObjective>(std::move(likelihood), make, std::move(inner),
                                                      std::move(coordinates), curvature);
  set_up.objective->Watch(watch);
  co_return std::move(set_up);
}

}  // namespace cofit
