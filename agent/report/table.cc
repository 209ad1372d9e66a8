#include <fmt/core.h>

#include <algorithm>

#include "agent/report/result.h"

namespace cofit {

std::string ToTable(const Result& result) {
  const Study& study = result.study;
  std::string text = study.name + ": ";
  if (study.model.is_regression()) {
    text += fmt::format("{} regression on {} rows at ", Name(study.model.loss), result.rows);
  }
  text += fmt::format("{} sites\n{}: {} iterations, {} rounds\n\n", study.members.size(),
                      Name(study.method.kind), result.iterations, result.rounds);
  size_t width = 4;
  for (const Coefficient& row : result.coefficients) width = std::max(width, row.term.size());
  text += fmt::format("{:<{}}  {:>13}\n", "term", width, "estimate");
  for (const Coefficient& row : result.coefficients) {
    text += fmt::format("{:<{}}  {:>13.6g}\n", row.term, width, row.estimate);
  }
  return text + fmt::format("\nobjective {:.9g}, disagreement {:.2g}, violation {:.2g}\n",
                            result.objective, result.disagreement, result.violation);
}

}  // namespace cofit
