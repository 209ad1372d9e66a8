#include "agent/privacy/screens.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <optional>

#include "agent/linalg/kernels.h"
#include "agent/privacy/columns.h"
#include "common/parallel.h"

namespace cofit {
namespace {

// Far from underflow and overflow.
bool IsModerate(double squares) { return squares > 1e-200 && squares < 1e200; }

bool IsConstant(const Design& design, int j, double value) {
  return std::ranges::all_of(design.blocks, [&](const RowBlock& block) {
    return std::ranges::count(ColumnOf(design, block, j), value) == block.rows;
  });
}

// The constant, and then the other columns less their centres, which changes no leverage. Each row
// is multiplied by the root of its weight.
class CentredRows {
 public:
  CentredRows(const Design& design, int columns) : design_(design) {
    for (int j = design.intercept; j < columns; ++j) {
      const double centre = RoughMedian(design, j);
      if (!IsConstant(design, j, centre)) columns_.push_back({j, centre});
    }
  }

  int size() const { return 1 + static_cast<int>(columns_.size()); }

  // Fills `rows` from the row `first` of the block on, with zeros past its end.
  COFIT_WIDE void Fill(const RowBlock& block, int first, Matrix& rows) const {
    const int count = std::min(rows.rows(), block.rows - first);
    if (count < rows.rows()) std::ranges::fill(rows.values(), 0);
    double* roots = rows.Column(0).data();
    for (int i = 0; i < count; ++i) {
      roots[i] = block.weight.empty() ? 1 : std::sqrt(block.weight[first + i]);
    }
    for (int k = 1; k < size(); ++k) {
      const auto [j, centre] = columns_[k - 1];
      const double* values = &ColumnOf(design_, block, j)[first];
      double* out = rows.Column(k).data();
      for (int i = 0; i < count; ++i) out[i] = roots[i] * (values[i] - centre);
    }
  }

 private:
  const Design& design_;
  std::vector<std::pair<int, double>> columns_;
};

// Column k holds the factors of the k-th orthonormal combination. Taking a little off the diagonal,
// though far more than rounding has added, can only raise the leverages.
std::optional<Matrix> CautiousWhitener(Matrix gram) {
  for (int j = 0; j < gram.cols(); ++j) {
    if (!IsModerate(gram(j, j))) return std::nullopt;
    gram(j, j) *= 1 - 1e-8;
  }
  const std::optional<Matrix> l = Cholesky(gram);
  if (!l) return std::nullopt;
  return Transpose(InvertLower(*l));
}

// So many rows' sums fit in registers.
constexpr int kStripRows = 32;

COFIT_WIDE bool StripIsLow(const Matrix& strip, const Matrix& whitener) {
  std::array<double, kStripRows> leverages = {};
  for (int k = 0; k < whitener.cols(); ++k) {
    std::array<double, kStripRows> points = {};
    const double *values = strip.values().data(), *factors = whitener.Column(k).data();
    for (int j = 0; j <= k; ++j, values += kStripRows) {
#pragma GCC unroll 32
      for (int i = 0; i < kStripRows; ++i) points[i] += factors[j] * values[i];
    }
    for (int i = 0; i < kStripRows; ++i) leverages[i] += points[i] * points[i];
  }
  return std::ranges::all_of(leverages, [](double leverage) { return leverage < 0.45; });
}

}  // namespace

double RoughMedian(const Design& design, int j) {
  Vector sample;
  for (int64_t i = 0; i < design.rows; i += design.rows / 1000 + 1) {
    sample.push_back(ColumnOf(design, design.blocks[i / kBlockRows], j)[i % kBlockRows]);
  }
  const auto middle = sample.begin() + std::ssize(sample) / 2;
  std::ranges::nth_element(sample, middle);
  return *middle;
}

// Two rows hold no more than the two largest blocks.
bool ColumnIsSpread(const Design& design, int j, double centre, int64_t least) {
  std::array<double, kBlockRows> distances, weighted;
  double total = 0, first = 0, second = 0;
  int64_t apart = 0;
  for (size_t b = 0; b < design.blocks.size(); ++b) {
    const RowBlock& block = design.blocks[b];
    // The processor cannot foresee the jump from block to block.
    const View next = ColumnOf(design, design.blocks[std::min(b + 2, design.blocks.size() - 1)], j);
    for (size_t i = 0; i < next.size(); i += 8) __builtin_prefetch(&next[i]);
    const View values = ColumnOf(design, block, j);
    for (int i = 0; i < block.rows; ++i) distances[i] = values[i] - centre;
    for (size_t i = 0; i < block.weight.size(); ++i) weighted[i] = block.weight[i] * distances[i];
    const double squares =
        FastDot(View(distances).first(block.rows), block.weight.empty() ? distances : weighted);
    total += squares;
    second = std::max(second, std::min(first, squares));
    first = std::max(first, squares);
    apart += squares > 0;
  }
  return apart >= least && IsModerate(total) && first + second < 0.9 * total;
}

bool LeveragesAreLow(const Design& design, int columns) {
  const CentredRows rows(design, columns);
  // Each part needs a matrix and a block of its own, which must stay small beside the design.
  const size_t parts =
      std::clamp<int64_t>(design.rows / (16 * (rows.size() + kBlockRows)), 1, Threads());
  const auto blocks_of = [&](size_t part) {
    const size_t count = design.blocks.size(), first = count * part / parts;
    return std::span(design.blocks).subspan(first, count * (part + 1) / parts - first);
  };
  std::vector<Matrix> grams(parts);
  ParallelFor(parts, [&](size_t part) {
    grams[part] = Matrix(rows.size(), rows.size());
    Matrix values(kBlockRows, rows.size());
    for (const RowBlock& block : blocks_of(part)) {
      rows.Fill(block, 0, values);
      AddGramToLower(values, grams[part]);
    }
  });
  for (; grams.size() > 1; grams.pop_back()) AddScaled(1, grams.back().values(), grams[0].values());
  const std::optional<Matrix> whitener = CautiousWhitener(std::move(grams[0]));
  if (!whitener) return false;
  std::atomic<bool> low = true;
  ParallelFor(parts, [&](size_t part) {
    Matrix strip(kStripRows, rows.size());
    for (const RowBlock& block : blocks_of(part)) {
      for (int first = 0; low && first < block.rows; first += kStripRows) {
        rows.Fill(block, first, strip);
        if (!StripIsLow(strip, *whitener)) low = false;
      }
    }
  });
  return low;
}

}  // namespace cofit
