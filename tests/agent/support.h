// Seeded numbers and small designs for tests.
#ifndef COFIT_TESTS_AGENT_SUPPORT_H_
#define COFIT_TESTS_AGENT_SUPPORT_H_

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <string>

#include "agent/design/coordinates.h"
#include "agent/design/design.h"
#include "agent/family/losses.h"
#include "agent/linalg/linalg.h"

namespace cofit {

inline std::shared_ptr<const Loss> LossCalled(const std::string& name) {
  return MakeLoss({.loss = name});
}

// Those of the table that give each row a loss.
inline std::vector<std::string> RowLossNames() {
  std::vector<std::string> names;
  for (const LossType& type : LossTypes()) {
    if (type.form == Form::kRowLoss) names.emplace_back(type.name);
  }
  return names;
}

class Draws {
 public:
  explicit Draws(int seed) : random_(seed) {}

  double Normal() { return std::normal_distribution<double>()(random_); }
  double Uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }
  int Whole(int low, int high) { return std::uniform_int_distribution(low, high)(random_); }

  Vector Normals(int size, double spread = 1) {
    Vector values(size);
    for (double& value : values) value = spread * Normal();
    return values;
  }

  // A response that the loss's own model might give at eta.
  double Response(const std::string& loss, double eta) {
    const double mean = LossCalled(loss)->Mean(eta);
    if (loss == "logistic" || loss == "quasibinomial") return Uniform(0, 1) < mean;
    if (loss.ends_with("poisson") || loss == "negative-binomial")
      return std::poisson_distribution<int>(mean)(random_);
    if (loss == "gamma") return std::gamma_distribution<double>(2, mean / 2)(random_);
    return mean + Normal();
  }

 private:
  std::mt19937_64 random_;
};

// `condition` chooses how a pass whitens; the map itself is well conditioned.
inline Coordinates RandomCoordinates(Draws& draws, int n, double condition) {
  Matrix map = Matrix::Identity(n, n);
  for (int j = 1; j < n; ++j) map.col(j).segment(1, j) += draws.Normals(j, 0.3 / n);
  Vector centre = draws.Normals(n);
  centre[0] = 0;
  return {centre, map, condition};
}

struct TestRow {
  Vector x;  // The first is the intercept's 1.
  double y = 0;
  double weight = 1;
  double offset = 0;
};

inline std::vector<TestRow> RandomRows(Draws& draws, const std::string& loss, int count,
                                       const Vector& beta) {
  std::vector<TestRow> rows(count);
  for (TestRow& row : rows) {
    row.x = draws.Normals(static_cast<int>(beta.size()));
    row.x[0] = 1;
    for (size_t j = 2; j < beta.size(); ++j) row.x[j] += 0.5 * row.x[j - 1];
    row.weight = draws.Uniform(0.5, 2);
    row.offset = draws.Uniform(-0.3, 0.3);
    row.y = draws.Response(loss, row.x.dot(beta) + row.offset);
  }
  return rows;
}

// The terms are named intercept, x1, x2, ...
inline Design MakeDesign(std::span<const TestRow> rows) {
  Design design;
  design.terms = {"intercept"};
  design.intercept = true;
  design.rows = static_cast<int64_t>(rows.size());
  for (size_t j = 1; j < rows[0].x.size(); ++j) design.terms.push_back(fmt::format("x{}", j));
  design.layout = TermLayout::AllPlain(static_cast<int>(design.terms.size()));
  design.places = design.layout.plain;
  design.formula_terms = design.terms;
  design.formula_terms[0].clear();
  for (size_t first = 0; first < rows.size(); first += kBlockRows) {
    const auto part = rows.subspan(first, std::min<size_t>(kBlockRows, rows.size() - first));
    RowBlock& block = design.blocks.emplace_back();
    block.rows = static_cast<int>(part.size());
    for (size_t j = 0; j < design.terms.size(); ++j) {
      for (const TestRow& row : part) block.x.push_back(row.x[j]);
    }
    for (const TestRow& row : part) {
      block.y.push_back(row.y);
      block.weight.push_back(row.weight);
      block.offset.push_back(row.offset);
    }
  }
  return design;
}

}  // namespace cofit

#endif  // COFIT_TESTS_AGENT_SUPPORT_H_
