#include "agent/model/setup/whitening.h"

#include <algorithm>

#include "common/error.h"

namespace cofit {
namespace {

constexpr double kCollinear = 1e-12;

// Added, in units of its own variance, to each penalised term of a singular design.
constexpr double kSingularRidge = 1e-2;

// Says what column j of the correlation matrix is a combination of. `root` is the Cholesky factor
// so far, with a unit column in place of each collinear term.
std::string Explain(const Matrix& root, int j, std::span<const std::string> terms) {
  Vector shares(j);
  for (int i = j - 1; i >= 0; --i) {
    const double later = Dot(View(shares).subspan(i + 1), root.Column(i).subspan(i + 1));
    shares[i] = (root(j, i) - later) / root(i, i);
  }
  std::vector<std::string> others;
  for (int i = 0; i < j; ++i) {
    if (std::abs(shares[i]) > 1e-5) others.push_back(terms[i]);
  }
  return fmt::format("{} is {} of {}", terms[j],
                     others.size() == 1 ? "a multiple" : "a combination", ListOf(others));
}

// Cholesky's method in the terms' order, passing over the collinear ones, which it describes.
std::vector<std::string> Factor(Matrix& a, View centre, std::span<const std::string> terms) {
  std::vector<std::string> faults;
  for (int j = 0; j < a.cols(); ++j) {
    const Slice column = a.Column(j).subspan(j);
    const bool constant = column[0] == 0;
    for (int i = 0; i < j; ++i) {
      AddScaled(-a(j, i), a.Column(i).subspan(j), column);
      a(i, j) = 0;
    }
    if (column[0] > kCollinear) {
      Scale(1 / std::sqrt(column[0]), column);
      continue;
    }
    if (constant) {
      faults.push_back(fmt::format("{} is {:.6g} in every row", terms[j], centre[j]));
    } else {
      faults.push_back(Explain(a, j, terms));
    }
    std::fill(column.begin(), column.end(), 0);
    column[0] = 1;
  }
  return faults;
}

// Scales gram.terms + diag(ridge) to a unit diagonal, and gives each term's `size`.
Matrix Correlation(const Gram& gram, View ridge, Slice size) {
  const int n = gram.terms.cols();
  Matrix correlation = gram.terms;
  for (int j = 0; j < n; ++j) {
    correlation(j, j) += ridge[j];
    size[j] = std::sqrt(correlation(j, j));
    // What centring leaves of a constant column is rounding error.
    if (size[j] <= kCollinear * std::abs(gram.centre[j])) size[j] = 0;
  }
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) {
      correlation(i, j) = size[i] > 0 && size[j] > 0 ? correlation(i, j) / size[i] / size[j] : 0;
    }
  }
  return correlation;
}

}  // namespace

std::vector<std::string> CollinearTerms(const Gram& gram, std::span<const std::string> terms) {
  Vector size(terms.size());
  Matrix correlation = Correlation(gram, Vector(terms.size()), size);
  return Factor(correlation, gram.centre, terms);
}

absl::StatusOr<Coordinates> Whiten(const Gram& gram, View ridge, const std::vector<bool>& penalised,
                                   std::span<const std::string> terms) {
  const int n = gram.terms.cols();
  Vector size(n);
  const Matrix correlation = Correlation(gram, ridge, size);
  Matrix root = correlation;
  std::vector<std::string> faults = Factor(root, gram.centre, terms);
  if (!faults.empty()) {
    root = correlation;
    for (int j = 0; j < n; ++j) root(j, j) += penalised[j] ? kSingularRidge : 0;
    faults = Factor(root, gram.centre, terms);
  }
  if (!faults.empty()) {
    return NoAnswer(
        "collinear terms: over all sites' rows, {}. The data cannot tell their effects apart. Take "
        "a term out of the formula; for powers, subtract a typical value first.",
        ListOf(faults, 6));
  }
  double least_pivot = 1;
  for (int j = 0; j < n; ++j) least_pivot = std::min(least_pivot, root(j, j));
  for (int j = 0; j < n; ++j) {
    for (int i = j; i < n; ++i) root(i, j) *= size[i] > 0 ? size[i] : 1;
  }
  return Coordinates(gram.centre, root, 1 / least_pivot);
}

}  // namespace cofit
