#include "agent/linalg/kernels.h"

#include <algorithm>
#include <utility>

#include "common/check.h"

// Highway includes this file again for each instruction set. Those whose vectors have no fixed size
// cannot be kept in arrays.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "agent/linalg/kernels.cc"
#include <hwy/foreach_target.h>
// These two must follow it.
#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

// Vectors in an array stay in registers only if the loops over it are unrolled.
#define COFIT_UNROLL _Pragma("GCC unroll 6")

#ifndef COFIT_KERNEL_TYPES
#define COFIT_KERNEL_TYPES
namespace cofit {

struct Columns {
  static Columns Of(const Matrix& a) {
    return {a.data(), static_cast<size_t>(a.rows()), static_cast<int>(a.cols())};
  }

  const double* values;
  size_t stride;
  int count;
  bool upper = false;  // Column j is zero below row j.
};

}  // namespace cofit
#endif

HWY_BEFORE_NAMESPACE();
namespace cofit::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::ScalableTag<double> kTag;
constexpr size_t kLanes = hn::MaxLanes(kTag);
static_assert(kMostLanes % kLanes == 0);
using Lanes = hn::Vec<decltype(kTag)>;

HWY_INLINE Lanes At(const double* place) { return hn::LoadU(kTag, place); }
HWY_INLINE Lanes All(double value) { return hn::Set(kTag, value); }
HWY_INLINE double Total(Lanes lanes) { return hn::GetLane(hn::SumOfLanes(kTag, lanes)); }

// Asks for one line of the cache for each 32 bytes of a vector.
HWY_INLINE void Fetch(Upcoming& upcoming) {
  COFIT_UNROLL for (size_t lanes = 0; lanes < kLanes; lanes += 4) {
    if (upcoming.next >= upcoming.end) return;
    __builtin_prefetch(upcoming.next, 0, 2);
    upcoming.next += 8;
  }
}

// Four columns at a time, so that eta is loaded and stored less often.
template <size_t kColumns>
HWY_INLINE void AddColumns(const double* x, const double* centre, const double* coefficients,
                           Slice eta, Upcoming& upcoming) {
  const size_t rows = eta.size();
  Lanes centres[kColumns], factors[kColumns];
  COFIT_UNROLL for (size_t j = 0; j < kColumns; ++j) centres[j] = All(centre[j]),
                                                     factors[j] = All(coefficients[j]);
  size_t i = 0;
  for (; i + kLanes <= rows; i += kLanes) {
    if (kColumns > 1) Fetch(upcoming);
    Lanes sum = At(&eta[i]);
    COFIT_UNROLL for (size_t j = 0; j < kColumns; ++j) sum =
        hn::MulAdd(At(x + j * rows + i) - centres[j], factors[j], sum);
    hn::StoreU(sum, kTag, &eta[i]);
  }
  for (; i < rows; ++i) {
    COFIT_UNROLL for (size_t j = 0; j < kColumns; ++j) eta[i] +=
        (x[j * rows + i] - centre[j]) * coefficients[j];
  }
}

void PredictRows(View x, View centre, View coefficients, Slice eta, Upcoming& upcoming) {
  std::fill(eta.begin(), eta.end(), 0);
  Upcoming own = upcoming;
  size_t j = 0;
  for (; j + 4 <= centre.size(); j += 4)
    AddColumns<4>(&x[j * eta.size()], &centre[j], &coefficients[j], eta, own);
  for (; j < centre.size(); ++j)
    AddColumns<1>(&x[j * eta.size()], &centre[j], &coefficients[j], eta, own);
  upcoming = own;
}

HWY_INLINE double CentredDot(const double* x, double centre, View factors, Upcoming& upcoming) {
  const Lanes centres = All(centre);
  Lanes sums[4] = {All(0), All(0), All(0), All(0)};
  size_t i = 0;
  for (; i + 4 * kLanes <= factors.size(); i += 4 * kLanes) {
    Fetch(upcoming);
    COFIT_UNROLL for (size_t k = 0; k < 4; ++k) sums[k] =
        hn::MulAdd(At(x + i + k * kLanes) - centres, At(&factors[i + k * kLanes]), sums[k]);
  }
  double sum = Total((sums[0] + sums[1]) + (sums[2] + sums[3]));
  for (; i < factors.size(); ++i) sum += (x[i] - centre) * factors[i];
  return sum;
}

void AddRowMultiples(View x, View centre, View factors, Slice sums, Upcoming& upcoming) {
  Upcoming own = upcoming;
  for (size_t j = 0; j < centre.size(); ++j)
    sums[j] += CentredDot(&x[j * factors.size()], centre[j], factors, own);
  upcoming = own;
}

double FastDot(View a, View b) {
  Upcoming none;
  return CentredDot(b.data(), 0, a, none);
}

CentredSums SumAbout(View x, double centre, View weights, Upcoming& upcoming) {
  Upcoming own = upcoming;
  Lanes weight = All(0), first = All(0), second = All(0);
  size_t i = 0;
  for (; i + kLanes <= x.size(); i += kLanes) {
    Fetch(own);
    const Lanes w = weights.empty() ? All(1) : At(&weights[i]), gap = At(&x[i]) - All(centre);
    weight = weight + w;
    first = hn::MulAdd(w, gap, first);
    second = hn::MulAdd(w * gap, gap, second);
  }
  upcoming = own;
  CentredSums sums{Total(weight), Total(first), Total(second)};
  for (; i < x.size(); ++i) {
    const double w = weights.empty() ? 1 : weights[i], gap = x[i] - centre;
    sums = {sums.weight + w, sums.first + w * gap, sums.second + w * gap * gap};
  }
  return sums;
}

template <typename Function>
HWY_INLINE void Replace(Slice values, Function function) {
  size_t i = 0;
  for (; i + kLanes <= values.size(); i += kLanes)
    hn::StoreU(function(At(&values[i])), kTag, &values[i]);
  if (i == values.size()) return;
  double rest[kLanes] = {};
  std::copy(values.begin() + i, values.end(), rest);
  hn::StoreU(function(At(rest)), kTag, rest);
  std::copy_n(rest, values.size() - i, &values[i]);
}

void Exp(Slice values) {
  Replace(values, [](Lanes t) HWY_ATTR {
    // Highway's is made for finite results.
    return hn::IfThenElse(t <= All(709.78), hn::Exp(kTag, t), t * All(INFINITY));
  });
}

void Log1p(Slice values) {
  Replace(values, [](Lanes t) HWY_ATTR { return hn::Log1p(kTag, t); });
}

// Writes diag(sqrt(weights)) (x - centre), with `stride` numbers from one column to the next.
void ScaleRows(View x, View centre, View weights, double* scaled, size_t stride) {
  const size_t rows = weights.size();
  // The roots wait in the first column, which is scaled last.
  const Slice roots(scaled, rows);
  std::copy(weights.begin(), weights.end(), roots.begin());
  Replace(roots, [](Lanes w) HWY_ATTR { return hn::Sqrt(w); });
  for (size_t j = centre.size(); j-- > 0;) {
    const double* column = &x[j * rows];
    double* out = scaled + j * stride;
    const Lanes centres = All(centre[j]);
    size_t i = 0;
    for (; i + kLanes <= rows; i += kLanes)
      hn::StoreU((At(column + i) - centres) * At(&roots[i]), kTag, out + i);
    for (; i < rows; ++i) out[i] = (column[i] - centre[j]) * roots[i];
  }
}

// The products of a few columns of a with a few of b stay in registers, of which AVX-512 has twice
// as many. A tile that sticks out repeats the last column.
constexpr int kTileA = 4, kTileB = kLanes >= 8 ? 6 : 3;

HWY_INLINE void AddTile(const Columns& a, int first_a, const Columns& b, int first_b, size_t from,
                        size_t to, Matrix& products, Upcoming& upcoming) {
  const double *left[kTileA], *right[kTileB];
  COFIT_UNROLL for (int i = 0; i < kTileA; ++i) left[i] =
      a.values + std::min(first_a + i, a.count - 1) * a.stride;
  COFIT_UNROLL for (int j = 0; j < kTileB; ++j) right[j] =
      b.values + std::min(first_b + j, b.count - 1) * b.stride;
  Lanes sums[kTileB][kTileA];
  COFIT_UNROLL for (int j = 0; j < kTileB; ++j) {
    COFIT_UNROLL for (int i = 0; i < kTileA; ++i) sums[j][i] = All(0);
  }
  for (int line = 0; line < 24; ++line) Fetch(upcoming);
  size_t row = from;
  for (; row + kLanes <= to; row += kLanes) {
    Lanes held[kTileB];
    COFIT_UNROLL for (int j = 0; j < kTileB; ++j) held[j] = At(right[j] + row);
    COFIT_UNROLL for (int i = 0; i < kTileA; ++i) {
      const Lanes passing = At(left[i] + row);
      COFIT_UNROLL for (int j = 0; j < kTileB; ++j) sums[j][i] =
          hn::MulAdd(passing, held[j], sums[j][i]);
    }
  }
  double totals[kTileB][kTileA];
  COFIT_UNROLL for (int j = 0; j < kTileB; ++j) {
    COFIT_UNROLL for (int i = 0; i < kTileA; ++i) totals[j][i] = Total(sums[j][i]);
  }
  for (int j = 0; j < std::min(kTileB, b.count - first_b); ++j) {
    for (int i = 0; i < std::min(kTileA, a.count - first_a); ++i) {
      for (size_t r = row; r < to; ++r) totals[j][i] += left[i][r] * right[j][r];
      products(first_a + i, first_b + j) += totals[j][i];
    }
  }
}

// A panel of a stays in the second cache while a tile's columns of b stay in the first.
void AddProducts(Columns a, Columns b, size_t rows, bool lower, Matrix& products,
                 Upcoming upcoming) {
  constexpr size_t kRows = 256;
  constexpr int kPanel = 96;
  for (size_t from = 0; from < rows; from += kRows) {
    const size_t to = std::min(from + kRows, rows);
    for (int panel = 0; panel < a.count; panel += kPanel) {
      const int end = std::min(panel + kPanel, a.count);
      for (int j = 0; j < (lower ? end : b.count); j += kTileB) {
        for (int i = lower ? std::max(panel, j) : panel; i < end; i += kTileA) {
          const size_t filled = a.upper ? i + kTileA : b.upper ? j + kTileB : to;
          const size_t last = std::min(to, (filled + kLanes - 1) / kLanes * kLanes);
          if (from < last)
            AddTile({a.values, a.stride, end}, i, b, j, from, last, products, upcoming);
        }
      }
    }
  }
}

void AddRowsByCode(const double* row, size_t width, View factors, const uint16_t* codes,
                   double* sums) {
  for (size_t i = 0; i < factors.size(); ++i, row += width) {
    double* place = sums + 2 * width * codes[i];
    for (size_t k = 0; k < width; k += kLanes) {
      const Lanes sum = At(place + k);
      const Lanes corrected = hn::MulSub(All(factors[i]), At(row + k), At(place + width + k));
      const Lanes next = sum + corrected;
      hn::StoreU(next, kTag, place + k);
      hn::StoreU((next - sum) - corrected, kTag, place + width + k);
    }
  }
}

const char* InstructionSet() { return hwy::TargetName(HWY_TARGET); }

}  // namespace cofit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cofit {

HWY_EXPORT(PredictRows);
HWY_EXPORT(AddRowMultiples);
HWY_EXPORT(ScaleRows);
HWY_EXPORT(AddProducts);
HWY_EXPORT(AddRowsByCode);
HWY_EXPORT(FastDot);
HWY_EXPORT(SumAbout);
HWY_EXPORT(Exp);
HWY_EXPORT(Log1p);
HWY_EXPORT(InstructionSet);

void PredictRows(View x, View centre, View coefficients, Slice eta, Upcoming& upcoming) {
  HWY_DYNAMIC_DISPATCH(PredictRows)(x, centre, coefficients, eta, upcoming);
}

void AddRowMultiples(View x, View centre, View factors, Slice sums, Upcoming& upcoming) {
  HWY_DYNAMIC_DISPATCH(AddRowMultiples)(x, centre, factors, sums, upcoming);
}

void AddWeightedGram(View x, View centre, View weights, Matrix& gram, std::vector<double>& room,
                     Upcoming& upcoming) {
  // Each column starts a line of the cache, and the extra line keeps them from evicting each other.
  constexpr size_t kLine = 8;
  const size_t stride = (weights.size() / kLine + 1) * kLine;
  room.resize(stride * centre.size() + kLine);
  double* scaled =
      room.data() + (kLine - reinterpret_cast<uintptr_t>(room.data()) / sizeof(double) % kLine);
  HWY_DYNAMIC_DISPATCH(ScaleRows)(x, centre, weights, scaled, stride);
  const Columns columns{scaled, stride, static_cast<int>(gram.cols())};
  HWY_DYNAMIC_DISPATCH(AddProducts)
  (columns, columns, weights.size(), true, gram, std::exchange(upcoming, {}));
}

void AddRowsByCode(const Eigen::Ref<const Matrix>& rows, View factors, const uint16_t* codes,
                   Eigen::Ref<Matrix> sums) {
  COFIT_CHECK(rows.outerStride() == rows.rows() && sums.outerStride() == sums.rows());
  COFIT_CHECK(rows.rows() % kMostLanes == 0 && sums.rows() == 2 * rows.rows());
  HWY_DYNAMIC_DISPATCH(AddRowsByCode)(rows.data(), rows.rows(), factors, codes, sums.data());
}

Matrix CrossProduct(const Matrix& a, const Matrix& b) {
  Matrix products = Matrix::Zero(a.cols(), b.cols());
  HWY_DYNAMIC_DISPATCH(AddProducts)(Columns::Of(a), Columns::Of(b), a.rows(), false, products, {});
  return products;
}

Matrix InBasis(Matrix symmetric, const Matrix& upper) {
  Columns basis = Columns::Of(upper);
  basis.upper = true;
  Matrix half = Matrix::Zero(upper.rows(), upper.cols());
  HWY_DYNAMIC_DISPATCH(AddProducts)(basis, Columns::Of(symmetric), upper.rows(), true, half, {});
  half.transposeInPlace();  // The upper triangle of symmetric * upper is all that counts below.
  symmetric.setZero();
  HWY_DYNAMIC_DISPATCH(AddProducts)(Columns::Of(half), basis, upper.rows(), true, symmetric, {});
  MirrorLower(symmetric);
  return symmetric;
}

void AddGramToLower(const Matrix& b, Matrix& gram) {
  HWY_DYNAMIC_DISPATCH(AddProducts)(Columns::Of(b), Columns::Of(b), b.rows(), true, gram, {});
}
double FastDot(View a, View b) { return HWY_DYNAMIC_DISPATCH(FastDot)(a, b); }

CentredSums SumAbout(View x, double centre, View weights, Upcoming& upcoming) {
  return HWY_DYNAMIC_DISPATCH(SumAbout)(x, centre, weights, upcoming);
}
void Exp(Slice values) { HWY_DYNAMIC_DISPATCH(Exp)(values); }
void Log1p(Slice not_negative) { HWY_DYNAMIC_DISPATCH(Log1p)(not_negative); }
const char* InstructionSet() { return HWY_DYNAMIC_DISPATCH(InstructionSet)(); }

}  // namespace cofit
#endif
