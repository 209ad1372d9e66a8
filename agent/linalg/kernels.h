// The loops where a fit spends its time, compiled for several instruction sets and chosen at run
// time. Their last bits depend on that choice, so they serve only for a member's own share, never
// for what all members must work out alike from a total.
//
// A block `x` is stored column after column, and `centre` is taken off each column as it is read.
#ifndef COFIT_AGENT_LINALG_KERNELS_H_
#define COFIT_AGENT_LINALG_KERNELS_H_

#include <cstdint>
#include <vector>

#include "agent/linalg/linalg.h"

// Compiles a function's plain loops for wider vectors too. Its results stay the same to the bit.
#if defined(__x86_64__) && !defined(__clang__)
#define COFIT_WIDE __attribute__((target_clones("avx2", "default"), flatten))
#else
#define COFIT_WIDE
#endif

namespace cofit {

// The block that will be needed next. A kernel fetches some of it from memory while it works.
struct Upcoming {
  const double* next = nullptr;
  const double* end = nullptr;
};

// eta = (x - centre) coefficients
void PredictRows(View x, View centre, View coefficients, Slice eta, Upcoming& upcoming);

// sums += (x - centre)' factors
void AddRowMultiples(View x, View centre, View factors, Slice sums, Upcoming& upcoming);

// Adds (x - centre)' diag(weights) (x - centre) to the lower triangle of `gram`, and spoils what
// lies above. `room` is for the kernel's own use.
void AddWeightedGram(View x, View centre, View weights, Matrix& gram, std::vector<double>& room,
                     Upcoming& upcoming);

inline constexpr int kMostLanes = 8;

// Adds factors[i] times column i of `rows` to the top half of column codes[i] of `sums`, by Kahan's
// method. The bottom half holds what the top has in excess. `rows` is a multiple of kMostLanes
// high. It is quickest if both matrices start a line of the cache.
void AddRowsByCode(const Eigen::Ref<const Matrix>& rows, View factors, const uint16_t* codes,
                   Eigen::Ref<Matrix> sums);

// upper' symmetric upper, for an upper triangular matrix.
Matrix InBasis(Matrix symmetric, const Matrix& upper);

// a'b
Matrix CrossProduct(const Matrix& a, const Matrix& b);

// Adds b'b to the lower triangle of `gram`. What lies above the diagonal is spoilt.
void AddGramToLower(const Matrix& b, Matrix& gram);

// a'b, for as many numbers as `a` has.
double FastDot(View a, View b);

struct CentredSums {
  double weight = 0, first = 0, second = 0;  // Of w, w (x - centre) and w (x - centre)^2.
};

// For one column. Empty `weights` are all 1.
CentredSums SumAbout(View x, double centre, View weights, Upcoming& upcoming);

// Each replaces every value by that function of it, to within two units in the last place.
void Exp(Slice values);
void Log1p(Slice not_negative);

// Such as "AVX2".
const char* InstructionSet();

}  // namespace cofit

#endif  // COFIT_AGENT_LINALG_KERNELS_H_
