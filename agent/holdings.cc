#include <numeric>

#include "agent/member.h"
#include "agent/model/setup/term_order.h"
#include "agent/sets/projection.h"
#include "agent/start.h"
#include "common/error.h"

namespace cofit {
namespace {

absl::Status LoadRows(const Study& study, const Site& site, SiteData& data) {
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
  ASSIGN_OR_RETURN(data.design, ReadDesign(study.model, site.table));
  data.places = SortTerms(data.design);
  data.terms = data.design.terms;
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

absl::Status LoadObjective(const Study& study, const Site& site, SiteData& data) {
  if (!site.table.path.empty() && !data.custom.cost && !data.custom.set) {
    return BadInput(
        "{}: the study has variables and no formula, so it reads no table. Give a site file with "
        "an [objective] and no `data`.",
        site.path);
  }
  data.terms = study.model.variables;
  data.places.resize(data.terms.size());
  std::iota(data.places.begin(), data.places.end(), 0);
  ASSIGN_OR_RETURN(data.objective, QuadraticCost::From(site.objective.value_or(ObjectiveSettings()),
                                                       static_cast<int>(data.terms.size())));
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<SiteData> LoadSiteData(const Study& study, const Site& site,
                                      const ProblemMaker& make) {
  SiteData data;
  if (make) RETURN_IF_ERROR(LoadCustom(study, site, make, data.custom));
  RETURN_IF_ERROR(study.model.is_regression() ? LoadRows(study, site, data)
                                              : LoadObjective(study, site, data));
  std::vector<Located> lines = study.model.constraints;
  lines.insert(lines.end(), site.constraints.begin(), site.constraints.end());
  ASSIGN_OR_RETURN(data.constraints, ParseConstraints(lines, data.terms));
  RETURN_IF_ERROR(MakeSet(data.constraints).status());
  if (site.start.empty()) return data;
  RETURN_IF_ERROR(CheckStart(site, data.terms));
  for (const int place : data.places) data.start.push_back(site.start[place]);
  return data;
}

}  // namespace cofit
