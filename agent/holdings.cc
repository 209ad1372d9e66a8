#include <numeric>

#include "agent/member.h"
#include "agent/problem/sets/projection.h"
#include "agent/setup/term_order.h"
#include "agent/start.h"
#include "common/error.h"

namespace cofit {
namespace {

absl::Status LoadRows(const Study& study, const Site& site, Holdings& holdings) {
  if (site.objective) {
    return BadInput(
        "{}: [objective] is for a general problem, but the study has a formula. Remove it.",
        site.objective->where);
  }
  if (site.table.path.empty()) {
    return BadInput(
        "{}: the study is a regression, so the site needs a table. Add data = \"FILE\".",
        site.path);
  }
  ASSIGN_OR_RETURN(holdings.design, ReadDesign(study.model, site.table));
  holdings.places = SortTerms(holdings.design);
  holdings.terms = holdings.design.terms;
  return absl::OkStatus();
}

absl::Status LoadCustom(const Study& study, const Site& site, const ProblemMaker& make,
                        Problem& custom) {
  if (study.model.is_regression()) {
    return BadInput(
        "this program brings its own cost, so the study needs `variables` in place of a formula.");
  }
  try {
    custom = make({site.name, site.table.path, study.model.variables});
  } catch (const std::exception& error) {
    return BadInput("{}: {}", site.path, error.what());
  }
  if (custom.cost && site.objective) {
    return BadInput("{}: this program brings its own cost. Remove [objective].",
                    site.objective->where);
  }
  if (custom.set && !(site.constraints.empty() && study.model.constraints.empty())) {
    return BadInput(
        "{}: this program brings its own set, so it cannot apply `constraints`. Remove them from "
        "the site and the study.",
        site.path);
  }
  const MethodKind method = study.method.kind;
  if ((custom.cost || custom.set) &&
      (method == MethodKind::kNewton || (TakesLocalSteps(method) && !custom.local_step))) {
    return BadInput(
        "the method {} cannot run this program's own cost or set{}. Use subgradient-averaging.",
        Name(method), method == MethodKind::kNewton ? "" : " without a LocalStep");
  }
  return absl::OkStatus();
}

absl::Status LoadObjective(const Study& study, const Site& site, Holdings& holdings) {
  if (!site.table.path.empty() && !holdings.custom.cost && !holdings.custom.set) {
    return BadInput(
        "{}: the study has variables and no formula, so it reads no table. Give a site file with "
        "an [objective] and no `data`.",
        site.path);
  }
  holdings.terms = study.model.variables;
  holdings.places.resize(holdings.terms.size());
  std::iota(holdings.places.begin(), holdings.places.end(), 0);
  ASSIGN_OR_RETURN(holdings.objective,
                   QuadraticCost::From(site.objective.value_or(ObjectiveSettings()),
                                       static_cast<int>(holdings.terms.size())));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Holdings> LoadHoldings(const Study& study, const Site& site,
                                      const ProblemMaker& make) {
  Holdings holdings;
  if (make) RETURN_IF_ERROR(LoadCustom(study, site, make, holdings.custom));
  RETURN_IF_ERROR(study.model.is_regression() ? LoadRows(study, site, holdings)
                                              : LoadObjective(study, site, holdings));
  std::vector<Located> lines = study.model.constraints;
  lines.insert(lines.end(), site.constraints.begin(), site.constraints.end());
  ASSIGN_OR_RETURN(holdings.constraints, ParseConstraints(lines, holdings.terms));
  RETURN_IF_ERROR(MakeSet(holdings.constraints).status());
  if (site.start.empty()) return holdings;
  RETURN_IF_ERROR(CheckStart(site, holdings.terms));
  for (const int place : holdings.places) holdings.start.push_back(site.start[place]);
  return holdings;
}

}  // namespace cofit
