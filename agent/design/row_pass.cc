#include "agent/design/row_pass.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "agent/design/row_sums.h"
#include "agent/linalg/kernels.h"
#include "common/check.h"
#include "common/parallel.h"

namespace cofit {
namespace {

// Whitening a finished Gram matrix loses digits as the square of the condition number. Past this,
// each row is whitened first, which loses half as many, but takes no advantage of codes.
constexpr double kWhitenRowsAbove = 1e3;

// The blocks are cut into stretches, which threads share and whose sums are added in order. Their
// number depends only on the design's shape, so the bits do not depend on the threads. A stretch is
// worth a thread's start, and its matrices are small beside its rows.
size_t CountStretches(const Design& design, int matrices) {
  constexpr size_t kLeastNumbers = size_t{1} << 18, kMostStretches = 64;
  const size_t terms = design.layout.terms();
  const size_t width = design.layout.plain.size() + design.layout.groups();
  const size_t least_rows = std::max(kLeastNumbers, 8 * terms * terms * matrices) / width;
  return std::clamp<size_t>(design.rows / std::max<size_t>(least_rows, kBlockRows), 1,
                            kMostStretches);
}

constexpr size_t kCacheLine = 64;

template <typename T>
void Prefetch(std::span<const T> values) {
  const std::span<const std::byte> bytes = std::as_bytes(values);
  for (size_t at = 0; at < bytes.size(); at += kCacheLine) __builtin_prefetch(&bytes[at], 0, 2);
}

COFIT_WIDE void MultiplyBy(View factors, Slice values) {
  for (size_t i = 0; i < values.size(); ++i) values[i] *= factors[i];
}

class Pass {
 public:
  Pass(const Design& design, const Coordinates& coordinates, const PassPlan& plan,
       absl::FunctionRef<void(const BlockVisit&)> visit)
      : blocks_(design.blocks),
        coordinates_(coordinates),
        rows_(design.layout, coordinates.centre()),
        plan_(plan),
        visit_(visit) {
    if (!plan.point.empty()) point_ = rows_.Arrange(coordinates.Centred(plan.point));
    if (!plan.direction.empty()) direction_ = rows_.Arrange(coordinates.Centred(plan.direction));
    if (plan.matrices > 0 && coordinates.condition() > kWhitenRowsAbove)
      whitener_ = coordinates.map().transpose();
  }

  // Over the blocks from `first` up to `end`. Sums are of the centred columns, but for matrices of
  // whitened rows.
  RowSums Sum(size_t first, size_t end) const {
    const Index n = coordinates_.size();
    RowSums sums{Vector::Zero(plan_.scalars)};
    std::vector<VectorSum> vectors(plan_.vectors, VectorSum(rows_));
    std::vector<GramSum> grams;
    for (int k = 0; k < plan_.matrices; ++k) {
      if (whitener_) {
        sums.matrices.push_back(Matrix::Zero(n, n));
      } else {
        grams.emplace_back(rows_);
      }
    }
    std::vector<Slice> factors(plan_.vectors + plan_.matrices);
    AlignedMatrix work(kBlockRows, std::ssize(factors) + 3);
    Vector scalars(plan_.scalars);
    for (size_t b = first; b < end; ++b) {
      const RowBlock& block = blocks_[b];
      // A Gram matrix is slow enough to hide all the fetching.
      Upcoming upcoming = After(blocks_, b), none;
      Upcoming& early = plan_.matrices > 0 ? none : upcoming;
      int used = 0;
      const auto next_column = [&] { return Slice(work.map().col(used++).data(), block.rows); };
      const Slice w = next_column(), eta = next_column(), change = next_column();
      for (Slice& factor : factors) factor = next_column();
      if (b == first || plan_.without_fold >= 0) std::ranges::fill(w, plan_.scale);
      if (!block.weight.empty()) AsVector(w) = plan_.scale * AsVector(block.weight);
      for (int i = 0; plan_.without_fold >= 0 && i < block.rows; ++i) {
        if (block.fold[i] == plan_.without_fold) w[i] = 0;
      }
      if (point_) rows_.Predict(block, *point_, eta, early);
      if (point_ && !block.offset.empty()) AsVector(eta) += AsVector(block.offset);
      if (direction_) rows_.Predict(block, *direction_, change, early);

      // The visitor reads little from memory, which leaves time to fetch what comes next.
      if (b + 2 < end) Prefetch(std::span(blocks_).subspan(b + 2, 1));
      if (b + 1 < end) {
        Prefetch(View(blocks_[b + 1].y));
        Prefetch(std::span(blocks_[b + 1].codes));
      }
      scalars.setZero();
      visit_({block, static_cast<int64_t>(b) * kBlockRows, w, eta, change, scalars,
              std::span(factors).first(plan_.vectors), std::span(factors).last(plan_.matrices)});
      sums.scalars += scalars;

      for (const Slice factor : factors) MultiplyBy(w, factor);
      for (int k = 0; k < plan_.vectors; ++k) vectors[k].Add(block, factors[k], early);
      for (int k = 0; k < plan_.matrices; ++k) {
        const View factor = factors[plan_.vectors + k];
        whitener_ ? AddWhitened(block, factor, sums.matrices[k])
                  : grams[k].Add(block, factor, upcoming);
      }
    }
    for (const VectorSum& vector : vectors) sums.vectors.push_back(vector.Total());
    for (GramSum& gram : grams) sums.matrices.push_back(std::move(gram).Total());
    return sums;
  }

  void ChangeCoordinates(RowSums& sums) const {
    for (Vector& vector : sums.vectors) vector = coordinates_.Gradient(vector);
    for (Matrix& matrix : sums.matrices) {
      if (whitener_) {
        MirrorLower(matrix);
      } else if (coordinates_.whitened()) {
        matrix = InBasis(std::move(matrix), coordinates_.map());
      }
    }
  }

 private:
  void AddWhitened(const RowBlock& block, View factors, Matrix& gram) const {
    const Matrix whitened = rows_.Transform(block, *whitener_);
    AddGramToLower(AsVector(factors).cwiseSqrt().asDiagonal() * whitened.transpose(), gram);
  }

  const std::vector<RowBlock>& blocks_;
  const Coordinates& coordinates_;
  const CentredRows rows_;
  const PassPlan& plan_;
  absl::FunctionRef<void(const BlockVisit&)> visit_;
  std::optional<CentredRows::Coefficients> point_, direction_;
  std::optional<Matrix> whitener_;  // Set if each row is to be whitened.
};

void AddSums(const RowSums& part, RowSums& sums) {
  sums.scalars += part.scalars;
  for (size_t k = 0; k < sums.vectors.size(); ++k) sums.vectors[k] += part.vectors[k];
  for (size_t k = 0; k < sums.matrices.size(); ++k) sums.matrices[k] += part.matrices[k];
}

}  // namespace

Upcoming After(const std::vector<RowBlock>& blocks, size_t block) {
  if (block + 1 == blocks.size()) return {};
  const View next = blocks[block + 1].x;
  return {next.data(), next.data() + next.size()};
}

RowSums PassOverRows(const Design& design, const Coordinates& coordinates, const PassPlan& plan,
                     absl::FunctionRef<void(const BlockVisit&)> visit) {
  COFIT_CHECK(!design.blocks.empty());
  const Pass pass(design, coordinates, plan, visit);
  const size_t blocks = design.blocks.size();
  std::vector<RowSums> parts(CountStretches(design, plan.matrices));
  ParallelFor(parts.size(), [&](size_t k) {
    parts[k] = pass.Sum(blocks * k / parts.size(), blocks * (k + 1) / parts.size());
  });
  for (size_t k = 1; k < parts.size(); ++k) AddSums(parts[k], parts[0]);
  pass.ChangeCoordinates(parts[0]);
  return std::move(parts[0]);
}

}  // namespace cofit
