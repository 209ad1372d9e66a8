#include "agent/design/pending_bases.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/functional/function_ref.h"
#include "common/error.h"

namespace cofit {
namespace {

using Polynomials = std::array<double, Recurrence::kMostDegree + 1>;

// Of a polynomial's mean square, the share that the lower ones do not explain. Above the first, the
// round's result is good to about 13 digits; below the second, the share is mostly rounding.
constexpr double kSoundShare = 1e-3, kLeastShare = 1e-12;
// A polynomial this small beside the first is zero in every row, but for rounding.
constexpr double kLeastStep = 1e-8, kLeastSpread = 1e-14;
constexpr int kMostBasisRounds = 30;

// `columns` gives, for a call's place and its argument in one row, the values of all its columns.
absl::Status Recode(absl::FunctionRef<void(size_t, double, Slice)> columns, Design& design) {
  using Store = DesignVariable::Store;
  const auto& [coder, calls] = *design.pending_bases;
  for (RowBlock& block : design.blocks) {
    TermCoder::Variables variables;
    BlockValues room;
    for (int v = 0; v < design.variables.size(); ++v) {
      const View values = VariableValues(design, block, v, room);
      variables.emplace_back(values.begin(), values.end());
    }
    for (size_t c = 0; c < calls.size(); ++c) {
      const int first = calls[c].variable, count = calls[c].about.degree;
      Polynomials values;
      for (int i = 0; i < block.rows; ++i) {
        columns(c, variables[first][i], Slice(values).first(count));
        for (int k = 0; k < count; ++k) variables[first + k][i] = values[k];
      }
      for (int v = first; v < first + count; ++v) {
        const DesignVariable& kept = design.variables[v];
        if (kept.store == Store::kResponse) block.y = variables[v];
        if (kept.store == Store::kNumbers)
          std::ranges::copy(variables[v],
                            block.numbers.data() + static_cast<size_t>(kept.column) * block.rows);
      }
    }
    // The rows' lines are no longer known.
    const InputBlock input{"the table", std::vector<int64_t>(block.rows)};
    RETURN_IF_ERROR(coder.CodeTerms(variables, input, block));
  }
  return absl::OkStatus();
}

}  // namespace

// The first round finds only the centre and the spread.
RecurrenceFinder::RecurrenceFinder(const PendingBases::Call& call)
    : variable_(call.variable), degree_(call.about.degree), recurrence_{{0}, {1}} {}

Matrix RecurrenceFinder::Products(const Design& design) const {
  const int size = recurrence_.degree() + 1;
  Matrix products = Matrix::Zero(size, size), part = products;
  for (const RowBlock& block : design.blocks) {
    BlockValues room;
    const View x = VariableValues(design, block, variable_, room);
    part.setZero();
    for (int i = 0; i < block.rows; ++i) {
      Polynomials p;
      recurrence_.Evaluate(x[i], Slice(p).first(size));
      for (int j = 0; j < size; ++j) {
        for (int k = 0; k < size; ++k) part(k, j) += block.Frequency(i) * (p[j] * p[k]);
      }
    }
    products += part;
  }
  return products;
}

// With L the Cholesky factor of the mean products, the orthonormal polynomials are L^-1 p. Their
// recurrence follows from the two highest coefficients of each, and so from two diagonals of L.
void RecurrenceFinder::Update(const Matrix& products) {
  rows_ = products(0, 0);
  std::vector<double>&a = recurrence_.a, &b = recurrence_.b;
  Matrix l = Matrix::Identity(products.rows(), products.rows());
  bool sound = recurrence_.degree() == degree_;
  double shift_before = 0;
  for (int k = 1; k < products.rows(); ++k) {
    const double square = products(k, k) / rows_;
    double rest = square;
    for (int j = 0; j < k; ++j) {
      double entry = products(k, j) / rows_;
      for (int i = 0; i < j; ++i) entry -= l(k, i) * l(j, i);
      l(k, j) = entry / l(j, j);
      rest -= l(k, j) * l(k, j);
    }
    l(k, k) = std::sqrt(std::max(rest, kLeastShare * square));
    const double shift = b[k - 1] * l(k, k - 1) / l(k - 1, k - 1);
    a[k - 1] += shift - std::exchange(shift_before, shift);
    b[k - 1] *= l(k, k) / l(k - 1, k - 1);
    if (!(b[k - 1] > (k == 1 ? kLeastSpread * std::abs(a[0]) : kLeastStep * b[0]))) {
      degree_ = k - 1;
      break;
    }
    sound &= rest > kSoundShare * square;
    if (rest > kLeastShare * square) continue;
    a.resize(k);
    b.resize(k);
    break;
  }
  if (++rounds_ == kMostBasisRounds && !sound) degree_ = 0;
  done_ = sound || degree_ == 0;
  a.resize(degree_, double{a[0]});
  b.resize(degree_, double{b[0]});
}

absl::Status AddStandIns(const TermCoder& coder, const std::vector<RowValue>& values,
                         Design& design) {
  std::vector<PendingBases::Call> calls;
  const std::vector<Variable>& predictors = coder.predictors().variables;
  for (int v = 0; v < predictors.size(); ++v) {
    if (predictors[v].pooled) calls.push_back({*predictors[v].pooled, v});
  }
  // A response comes right after the predictors, among the design's variables.
  if (const auto& pooled = values[0].variable.pooled)
    calls.push_back({*pooled, static_cast<int>(predictors.size())});
  if (calls.empty()) return absl::OkStatus();
  design.pending_bases = std::make_shared<const PendingBases>(PendingBases{coder, calls});

  std::vector<RecurrenceFinder> finders(calls.begin(), calls.end());
  for (size_t c = 0; c < calls.size(); ++c) {
    const int degree = calls[c].about.degree;
    while (degree > 1 && !finders[c].done()) finders[c].Update(finders[c].Products(design));
    // Sites' stand-ins differ, so one site's rows cannot cover for another's.
    for (int k = 1; k < degree; ++k) design.variables[calls[c].variable + k].entangled = true;
  }
  const auto stand_ins = [&](size_t c, double x, Slice columns) {
    Polynomials p = {};
    finders[c].recurrence().Evaluate(x, Slice(p).first(finders[c].degree() + 1));
    std::copy_n(p.begin() + 1, columns.size(), columns.begin());
    columns[0] = x;
  };
  return Recode(stand_ins, design);
}

absl::Status FinishBases(const std::vector<std::vector<double>>& constants, Design& design) {
  const auto finals = [&](size_t c, double x, Slice columns) {
    for (int k = 0; k < columns.size(); ++k) columns[k] = PooledColumn(constants[c], k, x);
  };
  RETURN_IF_ERROR(Recode(finals, design));
  design.pending_bases = nullptr;
  return absl::OkStatus();
}

}  // namespace cofit
