#include "agent/report/fields.h"

#include <fmt/core.h>

#include <cmath>

#include "agent/report/documents.h"
#include "agent/report/summary.h"
#include "common/csv.h"

namespace cofit {

std::vector<std::pair<std::string, double>> Fields(const Result& result, const Coefficient& row) {
  std::vector<std::pair<std::string, double>> fields = {{"estimate", row.estimate}};
  const std::optional<Inference>& test = row.inference;
  if (test) {
    fields.insert(fields.end(), {{"std_error", test->std_error},
                                 {"statistic", test->statistic},
                                 {"p_value", test->p_value},
                                 {"conf_low", test->lower},
                                 {"conf_high", test->upper}});
  }
  const std::string kind = result.labels.ratio;
  if (kind.empty()) return fields;
  fields.emplace_back(kind + "_ratio", std::exp(row.estimate));
  if (test) {
    fields.emplace_back(kind + "_ratio_low", std::exp(test->lower));
    fields.emplace_back(kind + "_ratio_high", std::exp(test->upper));
  }
  return fields;
}

std::string ToCsv(const Result& result) {
  if (result.coefficients.empty()) return "";
  std::string csv = "term";
  for (const auto& [name, value] : Fields(result, result.coefficients[0])) csv += "," + name;
  for (const Coefficient& row : result.coefficients) {
    csv += "\n" + CsvCell(row.term);
    for (const auto& [name, value] : Fields(result, row))
      csv += std::isfinite(value) ? fmt::format(",{}", value) : ",";
  }
  return csv + "\n";
}

}  // namespace cofit
