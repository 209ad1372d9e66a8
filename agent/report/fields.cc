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
  if (!HasRatio(result, row)) return fields;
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
  // A row lacks only the last fields, those of a ratio.
  const auto has_ratio = [&](const Coefficient& row) { return HasRatio(result, row); };
  const auto columns =
      Fields(result, *std::ranges::max_element(result.coefficients, {}, has_ratio));
  for (const auto& [name, value] : columns) csv += "," + name;
  for (const Coefficient& row : result.coefficients) {
    csv += "\n" + CsvCell(row.term);
    const auto fields = Fields(result, row);
    for (const auto& [name, value] : fields)
      csv += std::isfinite(value) ? fmt::format(",{}", value) : ",";
    csv.append(columns.size() - fields.size(), ',');
  }
  return csv + "\n";
}

}  // namespace cofit
