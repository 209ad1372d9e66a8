// Seeded tables with factors of many levels, read once as codes and once as plain columns.
#ifndef COFIT_TESTS_AGENT_CODED_TABLES_H_
#define COFIT_TESTS_AGENT_CODED_TABLES_H_

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

#include "agent/design/read.h"
#include "tests/agent/support.h"

namespace cofit {

struct BothStorages {
  Design coded, plain;
};

// The factors g, h and k have 12, 7 and 3 levels, each rarer than the one before. `z` is zero in
// most rows, and `year` is far from zero.
inline BothStorages ReadRandomTable(Draws& draws, const std::string& formula, int rows) {
  ModelSettings model{.formula = {formula, "test"}};
  if (draws.Whole(0, 1) == 0) model.weights = "w";
  const std::map<std::string, int> factors = {{"g", 12}, {"h", 7}, {"k", 3}};
  std::string text;
  for (const auto& [name, levels] : factors) {
    for (int level = 0; level < levels; ++level)
      model.levels[name].push_back(name + std::to_string(level));
    text += name + ",";
  }
  text += "x,z,year,w,y\n";
  const int first = draws.Whole(0, 1);  // A site may lack the reference level.
  const double skew = draws.Uniform(1, 4);
  for (int row = 0; row < rows; ++row) {
    for (const auto& [name, levels] : factors) {
      const double place = std::pow(draws.Uniform(0, 1), skew) * (levels - first);
      text += fmt::format("{}{},", name, first + static_cast<int>(place));
    }
    text += fmt::format("{},{},", draws.Normal(),
                        draws.Whole(0, 3) == 0 ? std::exp(draws.Normal()) : 0);
    text +=
        fmt::format("{},{},{}\n", draws.Whole(1990, 2020), draws.Uniform(0.2, 3), draws.Normal());
  }
  const TableSettings table{.path = fmt::format("{}{}-codes.csv", testing::TempDir(), getpid())};
  std::ofstream(table.path) << text;
  BothStorages read{ReadDesign(model, table).value(),
                    ReadDesign(model, table, {Storage::kPlain}).value()};
  std::remove(table.path.c_str());
  return read;
}

inline constexpr const char* kCodedFormulas[] = {
    "y ~ x + g + h + k", "y ~ 0 + g",      "y ~ g*k + offset(z)",    "y ~ h*x + x:g:z",
    "y ~ . - w",         "y ~ h*year + g", "y ~ 0 + x + h:I(x > 0)", "y ~ g + I(g == 'g3') + h:z"};

inline Matrix AllRows(const Design& design) {
  Matrix rows(design.rows, design.layout.terms());
  for (Index i = 0; i < rows.rows(); ++i) {
    for (int j = 0; j < rows.cols(); ++j)
      rows(i, j) = TermValue(design.layout, design.blocks[i / kBlockRows], j, i % kBlockRows);
  }
  return rows;
}

}  // namespace cofit

#endif  // COFIT_TESTS_AGENT_CODED_TABLES_H_
