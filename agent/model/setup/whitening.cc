#include "agent/model/setup/whitening.h"

#include <cmath>

#include "agent/linalg/basis.h"
#include "common/error.h"
#include "common/text.h"

namespace cofit {
namespace {

constexpr DependenceTolerance kCollinear{.absolute = 1e-12, .relative = 1e-15};
// Added, in units of its own variance, to each penalised term of a singular design.
constexpr double kSingularRidge = 1e-2;
// A smaller share in a collinear term is not named.
constexpr double kLeastNamedShare = 1e-5;

// gram.terms + diag(ridge), scaled to a unit diagonal. A constant term has zeros.
struct Correlation {
  Correlation(const Gram& gram, const Vector& ridge) : matrix(gram.terms) {
    matrix.diagonal() += ridge;
    const Eigen::ArrayXd size = matrix.diagonal().array().max(0).sqrt();
    // What centring leaves of a constant column is rounding error.
    const Eigen::Array<bool, Eigen::Dynamic, 1> varies =
        size > kCollinear.absolute * gram.centre.array().abs();
    scales = varies.select(size.inverse(), 1);
    const Vector kept = varies.select(scales.array(), 0);
    matrix = kept.asDiagonal() * matrix * kept.asDiagonal();
  }

  Matrix matrix;
  Vector scales;  // What each term is multiplied by.
};

std::vector<std::string> Explain(const Basis& basis, const Correlation& correlation,
                                 const Vector& centre, std::span<const std::string> terms) {
  std::vector<std::string> faults;
  for (const auto& [j, shares] : basis.dependent) {
    if (correlation.matrix(j, j) == 0) {
      faults.push_back(fmt::format("{} is {:.6g} in every row", terms[j], centre[j]));
      continue;
    }
    std::vector<std::string> others;
    for (Index i = 0; i < j; ++i) {
      if (std::abs(shares[i]) > kLeastNamedShare) others.push_back(terms[i]);
    }
    faults.push_back(fmt::format("{} is {} of {}", terms[j],
                                 others.size() == 1 ? "a multiple" : "a combination",
                                 ListOf(others)));
  }
  return faults;
}

}  // namespace

std::vector<int> DependentTerms(const Gram& gram) {
  const Correlation correlation(gram, Vector::Zero(gram.centre.size()));
  std::vector<int> terms;
  for (const Basis::Dependent& term : Orthonormalise(correlation.matrix, kCollinear).dependent)
    terms.push_back(static_cast<int>(term.column));
  return terms;
}

std::vector<int> ConstantTerms(const Gram& gram) {
  const Correlation correlation(gram, Vector::Zero(gram.centre.size()));
  std::vector<int> terms;
  for (int j = 0; j < gram.centre.size(); ++j) {
    if (correlation.matrix(j, j) == 0) terms.push_back(j);
  }
  return terms;
}

std::vector<std::string> CollinearTerms(const Gram& gram, std::span<const std::string> terms) {
  const Correlation correlation(gram, Vector::Zero(terms.size()));
  return Explain(Orthonormalise(correlation.matrix, kCollinear), correlation, gram.centre, terms);
}

absl::StatusOr<Coordinates> Whiten(const Gram& gram, const Vector& ridge, const Vector& penalty,
                                   std::span<const std::string> terms) {
  Correlation correlation(gram, ridge);
  Basis basis = Orthonormalise(correlation.matrix, kCollinear);
  if (!basis.dependent.empty() && !penalty.isZero(0)) {
    correlation.matrix.diagonal() += kSingularRidge * penalty.cwiseSign();
    basis = Orthonormalise(correlation.matrix, kCollinear);
  }
  if (!basis.dependent.empty()) {
    return NoAnswer(
        "collinear terms: over all sites' rows, {}. The data cannot tell their effects apart. Take "
        "a term out of the formula, or set aliased = \"drop\"; for powers, subtract a typical "
        "value first.",
        ListOf(Explain(basis, correlation, gram.centre, terms), 6));
  }
  const double condition = std::max(1.0, basis.map.diagonal().maxCoeff());
  return Coordinates(gram.centre, correlation.scales.asDiagonal() * basis.map, condition);
}

}  // namespace cofit
