// Each site gives its own objective over the study's variables: in its file, or in code.
#include <exception>

#include "agent/analysis/analysis.h"
#include "agent/analysis/method_releases.h"
#include "agent/model/custom.h"
#include "agent/report/summary.h"
#include "common/error.h"

namespace cofit {
namespace {

absl::Status CheckMethodRuns(const Problem& custom, MethodKind method) {
  const bool exact = method == MethodKind::kNewton;
  if (!exact && (!TakesLocalSteps(method) || custom.local_step)) return absl::OkStatus();
  const char* other_way = exact ? "" : ", or give it a LocalStep";
  if (custom.set) {
    return BadInput(
        "the method {} cannot run this program's own set. Use subgradient-averaging, or write the "
        "set as `constraints`{}.",
        Name(method), other_way);
  }
  if (!custom.cost || CustomObjective(*custom.cost).traits().has_hessian) return absl::OkStatus();
  return BadInput(
      "the method {} cannot run this program's own cost, which has no Hessian. Use "
      "subgradient-averaging, or make the cost a SmoothCost{}.",
      Name(method), other_way);
}

class GeneralProblem : public Analysis {
 public:
  explicit GeneralProblem(const Study& study) : study_(study) {}

  Labels labels() const override {
    return {.title = Counted(std::ssize(study_.model.variables), "variable"), .term = "variable"};
  }

  absl::Status Load(const Site& site, const LoadOptions& options, SiteData& data) const override {
    if (options.make) RETURN_IF_ERROR(LoadCustom(site, options.make, data.custom));
    if (!site.table.path.empty() && !data.custom.cost && !data.custom.set) {
      return BadInput(
          "{}: the study has variables and no formula, so it reads no table. Give a site file with "
          "an [objective] and no `data`.",
          site.path);
    }
    data.terms = study_.model.variables;
    ASSIGN_OR_RETURN(data.objective, Quadratic::From(site.objective.value_or(ObjectiveSettings()),
                                                     static_cast<int>(data.terms.size())));
    return absl::OkStatus();
  }

  Declaration Declare(const SiteData&, bool complete) const override {
    Declaration declaration;
    DeclareSolving({study_.method, study_.model.variables.size(), complete, /*knows_scales=*/false},
                   declaration);
    return declaration;
  }

  Task<absl::Status> Run(RunContext run, Result& result) const override {
    result.study.method.precondition = false;
    std::optional<CustomObjective> custom;
    if (run.data.custom.cost) custom.emplace(*run.data.custom.cost);
    const Objective& objective =
        custom ? static_cast<const Objective&>(*custom) : *run.data.objective;
    const Penalty none;
    const LocalProblem problem(run.data, objective, none,
                               Coordinates::Raw(std::ssize(run.data.terms)), std::nullopt);
    const absl::StatusOr<std::optional<Solution>> solution =
        co_await Solve(run.network, problem, run.observer, result);
    if (!solution.ok() || !*solution) co_return solution.status();
    Totals totals;
    const std::optional<Conclusion> conclusion =
        co_await Conclude(run.network, problem, **solution, totals, result);
    for (size_t j = 0; conclusion && j < run.data.terms.size(); ++j)
      result.coefficients.push_back({run.data.terms[j], conclusion->estimates[j]});
    co_return absl::OkStatus();
  }

 private:
  absl::Status LoadCustom(const Site& site, const ProblemMaker& make, Problem& custom) const {
    try {
      custom = make({site.name, site.table.path, study_.model.variables});
    } catch (const std::exception& error) {
      return BadInput("{}: {}", site.path, error.what());
    }
    if (custom.cost && site.objective) {
      return BadInput("{}: this program brings its own cost. Remove [objective].",
                      site.objective->where);
    }
    if (custom.set && !(site.constraints.empty() && study_.model.constraints.empty())) {
      return BadInput(
          "{}: this program brings its own set, so it cannot apply `constraints`. Remove them from "
          "the site and the study.",
          site.path);
    }
    return CheckMethodRuns(custom, study_.method.kind);
  }

  const Study& study_;
};

}  // namespace

std::unique_ptr<Analysis> MakeGeneralProblem(const Study& study) {
  return std::make_unique<GeneralProblem>(study);
}

}  // namespace cofit
