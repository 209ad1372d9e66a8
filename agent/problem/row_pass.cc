#include "agent/problem/row_pass.h"

#include "agent/linalg/kernels.h"

namespace cofit {
namespace {

// Whitening a finished Gram matrix loses digits as the square of the condition number. Past this,
// each row is whitened first, which loses half as many.
constexpr double kWhitenRowsAbove = 1e3;

}  // namespace

RowSums PassOverRows(const Design& design, const Coordinates& coordinates, const PassPlan& plan,
                     absl::FunctionRef<void(const BlockVisit&)> visit) {
  const int n = coordinates.size();
  const View centre = coordinates.centre();
  const bool whiten_rows = coordinates.condition() > kWhitenRowsAbove;
  const Vector point = plan.point.empty() ? Vector() : coordinates.Centred(plan.point);
  const Vector direction = plan.direction.empty() ? Vector() : coordinates.Centred(plan.direction);
  RowSums sums{Vector(plan.scalars), std::vector(plan.vectors, Vector(n)), {}};
  for (int k = 0; k < plan.matrices; ++k) sums.matrices.emplace_back(n, n);

  std::vector<Slice> factors(plan.vectors + plan.matrices);
  Matrix work(design.blocks[0].rows, static_cast<int>(factors.size()) + 3);
  Vector scalars;
  Matrix scaled;
  int64_t first_row = 0;
  for (const RowBlock& block : design.blocks) {
    int used = 0;
    const auto next_column = [&] { return work.Column(used++).first(block.rows); };
    const Slice w = next_column(), eta = next_column(), change = next_column();
    for (Slice& factor : factors) factor = next_column();
    for (int i = 0; i < block.rows; ++i) w[i] = plan.scale * block.Weight(i);
    if (!point.empty()) {
      PredictRows(block.x, centre, point, eta);
      if (!block.offset.empty()) AddScaled(1, block.offset, eta);
    }
    if (!direction.empty()) PredictRows(block.x, centre, direction, change);

    scalars.assign(plan.scalars, 0);
    visit({block, first_row, w, eta, change, scalars, std::span(factors).first(plan.vectors),
           std::span(factors).last(plan.matrices)});
    AddScaled(1, scalars, sums.scalars);
    for (int k = 0; k < factors.size(); ++k) {
      for (int i = 0; i < block.rows; ++i) factors[k][i] *= w[i];
      if (k < plan.vectors) {
        AddRowMultiples(block.x, centre, factors[k], sums.vectors[k]);
        continue;
      }
      ScaleRows(block.x, centre, factors[k], scaled);
      if (whiten_rows) scaled = Times(scaled, coordinates.map());
      AddGramToLower(scaled, sums.matrices[k - plan.vectors]);
    }
    first_row += block.rows;
  }

  for (Vector& vector : sums.vectors) vector = coordinates.Gradient(vector);
  for (Matrix& matrix : sums.matrices) {
    MirrorLower(matrix);
    if (coordinates.whitened() && !whiten_rows) {
      matrix = Times(Transpose(coordinates.map()), Times(matrix, coordinates.map()));
    }
  }
  return sums;
}

}  // namespace cofit
