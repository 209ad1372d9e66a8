// The policy's rules on a design that is stored as codes.
#include <gtest/gtest.h>

#include "agent/privacy/hat.h"
#include "agent/privacy/row_rules.h"
#include "tests/agent/coded_tables.h"

// After linalg.h, which sets Eigen up.
#include <Eigen/QR>

namespace cofit {
namespace {

// From a QR factorisation of all rows, with the response and a constant.
Vector ExactLeverages(const Design& design) {
  Matrix rows(design.rows, design.layout.terms() + 2);
  rows.leftCols(design.layout.terms()) = AllRows(design);
  for (Index i = 0; i < rows.rows(); ++i) {
    const RowBlock& block = design.blocks[i / kBlockRows];
    rows.row(i).tail(2) << block.y[i % kBlockRows], 1;
    rows.row(i) *= std::sqrt(block.Weight(i % kBlockRows));
  }
  for (auto column : rows.colwise()) column.normalize();
  Eigen::ColPivHouseholderQR<Matrix> qr(rows);
  qr.setThreshold(1e-11);
  const Matrix basis = qr.householderQ() * Matrix::Identity(rows.rows(), qr.rank());
  return basis.rowwise().squaredNorm();
}

TEST(Codes, GiveTheLeveragesAndTheDecisionsOfPlainColumns) {
  Draws draws(1);
  int refusals = 0, cases = 0;
  for (const int rows : {120, 300, 700}) {
    for (const char* formula : kCodedFormulas) {
      SCOPED_TRACE(fmt::format("{} on {} rows", formula, rows));
      const auto [coded, plain] = ReadRandomTable(draws, formula, rows);
      const Vector exact = ExactLeverages(plain);
      std::vector<bool> used(coded.layout.terms(), true);
      for (const DesignVariable& variable : coded.variables)
        used.push_back(variable.role == DesignVariable::Role::kResponse);
      const Hat hat(coded, used);
      for (size_t b = 0; b < coded.blocks.size(); ++b) {
        const Vector leverages = hat.Leverages(coded.blocks[b]);
        EXPECT_LT(
            (leverages - exact.segment(b * kBlockRows, leverages.size())).cwiseAbs().maxCoeff(),
            1e-5);
      }
      const size_t refused = JudgeRows({}, {.rows = &coded}, Effort::kThorough).size();
      EXPECT_EQ(refused, JudgeRows({}, {.rows = &plain}, Effort::kThorough).size());
      refusals += refused > 0;
      ++cases;
    }
  }
  EXPECT_GT(refusals, 3);
  EXPECT_LT(refusals, cases - 3);
}

}  // namespace
}  // namespace cofit
