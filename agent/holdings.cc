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

absl::Status LoadObjective(const Study& study, const Site& site, Holdings& holdings) {
  if (!site.table.path.empty()) {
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

absl::StatusOr<Holdings> LoadHoldings(const Study& study, const Site& site) {
  Holdings holdings;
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
