// One row's loss, as a function of its linear predictor eta. It is either a likelihood, from
// a family and a link (glm.h), or has a corner (robust.h).
#ifndef COFIT_AGENT_FAMILY_LOSS_H_
#define COFIT_AGENT_FAMILY_LOSS_H_

#include <array>
#include <cmath>
#include <string_view>

#include "agent/linalg/linalg.h"

namespace cofit {

// Functions of many rows take no more than this many at a time.
inline constexpr int kBlockRows = 256;
using BlockValues = std::array<double, kBlockRows>;

// The shape of a loss that grows only linearly far from eta = y.
struct Corner {
  enum class Rounding {
    kSoftplus,  // The slope goes from low to high as the logistic function of (eta - y) / width.
    kParabola,  // It is eta - y between the two, which are -width and width.
  };

  double low = -1;  // The slopes in eta, far to each side.
  double high = 1;
  Rounding rounding = Rounding::kSoftplus;
  double width = 0;  // 0 leaves a kink.

  double jump() const { return high - low; }
};

struct Interval {
  double low = -INFINITY, high = INFINITY;

  bool bounded() const { return std::isfinite(low) || std::isfinite(high); }
};

class Likelihood;
class RobustLoss;

class Loss {
 public:
  struct Traits {
    std::string_view title;         // As in "linear regression".
    std::string_view ratio;         // What e^estimate is a ratio of, such as "odds"; or empty.
    bool of_residual = true;        // It depends only on y - eta.
    bool quadratic = false;         // In eta.
    bool takes_two_levels = false;  // As a response, where they count as 0 and 1.
    bool convex = true;
    Interval etas = {};  // Those that give a mean which the family allows.
  };

  // Those that are not empty have room for each row. Derivatives are in eta, and are 0 at a kink.
  struct Parts {
    Slice values = {}, slopes = {}, curvatures = {};
  };

  // Two numbers whose means over the rows give the fit that has an intercept alone.
  using NullMoments = std::array<double, 2>;

  virtual ~Loss() = default;

  virtual Traits traits() const = 0;

  // Exactly one of these is not null.
  virtual const Likelihood* likelihood() const { return nullptr; }
  virtual const RobustLoss* robust() const { return nullptr; }

  virtual void Evaluate(View y, View eta, Parts out) const = 0;

  // The prediction at eta, which may be infinite.
  virtual double Mean(double eta) const = 0;

  // Why a finite `y` cannot be a response, and the remedy; empty if it can.
  virtual std::string_view ResponseFault(double y) const = 0;

  // A rough guess at each row's eta from its response alone.
  virtual void GuessEta(View y, Slice eta) const = 0;

  // Linear in y.
  virtual NullMoments NullMomentsOf(double y, double offset) const = 0;
  // Exact if there is no offset, and finite even if there is no event. For a robust loss, it is the
  // intercept of least squares.
  virtual double NullIntercept(NullMoments means) const = 0;

  // The second derivative that holds for a typical row near the fit. `spread` is that of the
  // residuals.
  virtual double TypicalCurvature(double mean_response, double spread) const = 0;
};

// What a generalised linear model has beside its loss. The conventions are those of R's glm.
class Likelihood {
 public:
  // How the exact method finds its start.
  enum class FirstFit {
    kLeastSquares,  // Of the guessed eta.
    kNullModel,     // The same mean for every row.
    kSlopesOnly,    // Least squares but for the intercept, which is that of the null model.
    kReweighted,    // Weighted by the information at StartingMean(), where rows differ much in it.
  };

  struct Traits {
    bool has_dispersion;
    bool least_squares;  // The deviance is the residual sum of squares.
    FirstFit first_fit;
    bool quasi;  // It has a mean and a variance, but no law and so no AIC.
  };

  // Each has room for every row, or is empty. Only `aic` takes the rows' weights into account.
  struct Measures {
    Slice deviance = {};
    Slice information = {};  // The expected curvature.
    Slice pearson = {};      // The squared residual over the variance function.
    Slice aic = {};          // The row's part in the one sum, beside the deviance, that AIC needs.
  };

  struct AicSums {
    double aic_terms, deviance, rows, weight;
  };

  virtual Traits likelihood_traits() const = 0;

  // `weight` may be empty, for ones.
  virtual void Measure(View y, View eta, View weight, Measures out) const = 0;

  // Without the 2 for each coefficient.
  virtual double Aic(const AicSums& sums) const = 0;

  // The eta of a mean near y that lies inside the link's range. It moves y by a share of `scale`.
  virtual double StartingEta(double y, double scale) const = 0;

 protected:
  ~Likelihood() = default;
};

}  // namespace cofit

#endif  // COFIT_AGENT_FAMILY_LOSS_H_
