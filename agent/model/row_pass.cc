#include "agent/model/row_pass.h"

#include <algorithm>

#include "agent/linalg/kernels.h"
#include "common/parallel.h"

namespace cofit {
namespace {

// Whitening a finished Gram matrix loses digits as the square of the condition number. Past this,
// each row is whitened first, which loses half as many.
constexpr double kWhitenRowsAbove = 1e3;

// The blocks are cut into stretches, which threads share and whose sums are added in order. Their
// number depends only on the design's shape, so the bits do not depend on the threads. A stretch is
// worth a thread's start, and its matrices are small beside its rows.
size_t CountStretches(const Design& design, int matrices) {
  const size_t terms = design.terms.size();
  const size_t least_rows = std::max((size_t{1} << 18) / terms, 8 * terms * matrices);
  return std::clamp<size_t>(design.rows / std::max<size_t>(least_rows, kBlockRows), 1, 64);
}

class Pass {
 public:
  Pass(const Design& design, const Coordinates& coordinates, const PassPlan& plan,
       absl::FunctionRef<void(const BlockVisit&)> visit)
      : blocks_(design.blocks),
        coordinates_(coordinates),
        plan_(plan),
        visit_(visit),
        whiten_rows_(coordinates.condition() > kWhitenRowsAbove),
        point_(plan.point.empty() ? Vector() : coordinates.Centred(plan.point)),
        direction_(plan.direction.empty() ? Vector() : coordinates.Centred(plan.direction)) {}

  // Over the blocks from `first` up to `end`, in the centred columns.
  RowSums Sum(size_t first, size_t end) const {
    const int n = coordinates_.size();
    const View centre = coordinates_.centre();
    RowSums sums{Vector(plan_.scalars), std::vector(plan_.vectors, Vector(n)), {}};
    for (int k = 0; k < plan_.matrices; ++k) sums.matrices.emplace_back(n, n);
    std::vector<Slice> factors(plan_.vectors + plan_.matrices);
    Matrix work(blocks_[first].rows, static_cast<int>(factors.size()) + 3);
    Vector scalars, room;
    for (size_t b = first; b < end; ++b) {
      const RowBlock& block = blocks_[b];
      // A Gram matrix is slow enough to hide all the fetching.
      const View next = b + 1 < end ? View(blocks_[b + 1].x) : View();
      Upcoming upcoming{next.data(), next.data() + next.size()}, none;
      Upcoming& early = plan_.matrices > 0 ? none : upcoming;

      int used = 0;
      const auto next_column = [&] { return work.Column(used++).first(block.rows); };
      const Slice w = next_column(), eta = next_column(), change = next_column();
      for (Slice& factor : factors) factor = next_column();
      if (b == first) std::fill(w.begin(), w.end(), plan_.scale);
      for (size_t i = 0; i < block.weight.size(); ++i) w[i] = plan_.scale * block.weight[i];
      if (!point_.empty()) {
        PredictRows(block.x, centre, point_, eta, early);
        if (!block.offset.empty()) AddScaled(1, block.offset, eta);
      }
      if (!direction_.empty()) PredictRows(block.x, centre, direction_, change, early);

      // The visitor reads little from memory, which leaves time to fetch the next responses.
      for (size_t i = 0; b + 1 < end && i < blocks_[b + 1].y.size(); i += 8)
        __builtin_prefetch(&blocks_[b + 1].y[i], 0, 2);
      scalars.assign(plan_.scalars, 0);
      visit_({block, static_cast<int64_t>(b) * kBlockRows, w, eta, change, scalars,
              std::span(factors).first(plan_.vectors), std::span(factors).last(plan_.matrices)});
      AddScaled(1, scalars, sums.scalars);
      for (int k = 0; k < factors.size(); ++k) {
        const Slice factor = factors[k];
        for (size_t i = 0; i < factor.size(); ++i) factor[i] *= w[i];
        if (k < plan_.vectors) {
          AddRowMultiples(block.x, centre, factor, sums.vectors[k], early);
        } else if (whiten_rows_) {
          Matrix scaled(block.rows, n);
          ScaleRows(block.x, centre, factor, scaled.values().data(), block.rows);
          AddGramToLower(Products(Transpose(scaled), coordinates_.map()),
                         sums.matrices[k - plan_.vectors]);
        } else {
          AddWeightedGram(block.x, centre, factor, sums.matrices[k - plan_.vectors], room,
                          upcoming);
        }
      }
    }
    return sums;
  }

  void ChangeCoordinates(RowSums& sums) const {
    for (Vector& vector : sums.vectors) vector = coordinates_.Gradient(vector);
    for (Matrix& matrix : sums.matrices) {
      MirrorLower(matrix);
      if (!coordinates_.whitened() || whiten_rows_) continue;
      matrix = Products(matrix, coordinates_.map());
      matrix = Products(coordinates_.map(), matrix);
    }
  }

 private:
  static Matrix Products(const Matrix& a, const Matrix& b) {
    Matrix products(a.cols(), b.cols());
    AddProducts(a, b, products);
    return products;
  }

  const std::vector<RowBlock>& blocks_;
  const Coordinates& coordinates_;
  const PassPlan& plan_;
  absl::FunctionRef<void(const BlockVisit&)> visit_;
  bool whiten_rows_;
  Vector point_, direction_;
};

void Add(const RowSums& part, RowSums& sums) {
  AddScaled(1, part.scalars, sums.scalars);
  for (size_t k = 0; k < sums.vectors.size(); ++k) AddScaled(1, part.vectors[k], sums.vectors[k]);
  for (size_t k = 0; k < sums.matrices.size(); ++k)
    AddScaled(1, part.matrices[k].values(), sums.matrices[k].values());
}

}  // namespace

RowSums PassOverRows(const Design& design, const Coordinates& coordinates, const PassPlan& plan,
                     absl::FunctionRef<void(const BlockVisit&)> visit) {
  const Pass pass(design, coordinates, plan, visit);
  const size_t blocks = design.blocks.size();
  std::vector<RowSums> parts(CountStretches(design, plan.matrices));
  ParallelFor(parts.size(), [&](size_t k) {
    parts[k] = pass.Sum(blocks * k / parts.size(), blocks * (k + 1) / parts.size());
  });
  for (size_t k = 1; k < parts.size(); ++k) Add(parts[k], parts[0]);
  pass.ChangeCoordinates(parts[0]);
  return std::move(parts[0]);
}

}  // namespace cofit
