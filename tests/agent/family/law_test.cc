#include "agent/family/law.h"

#include <gtest/gtest.h>

#include "agent/family/glm.h"
#include "agent/family/negative_binomial.h"

namespace cofit {
namespace {

TEST(Law, ItsPartsAgreeFarIntoTheTails) {
  for (const Law* law : {&kLogisticLaw, &kNormalLaw, &kMinimumLaw, &kMaximumLaw}) {
    for (const double z : {-60.0, -35.0, -19.0, -3.0, 0.0, 0.4, 6.0, 35.0, 60.0}) {
      SCOPED_TRACE(z);
      EXPECT_NEAR(law->Cdf(z) + std::exp(law->log_survival(z).value), 1, 1e-15);
      for (const auto part : {law->log_density, law->log_cdf, law->log_survival}) {
        const Jet at = part(z), change = part(z + 1e-5) - part(z - 1e-5);
        EXPECT_NEAR(change.value / 2e-5, at.slope, 1e-7 * (1 + std::abs(at.slope)));
        EXPECT_NEAR(change.slope / 2e-5, at.curvature, 1e-5 * (1 + std::abs(at.curvature)));
        EXPECT_LE(at.curvature, 0);
      }
    }
    for (const double p : {1e-12, 0.2, 0.5, 0.999}) {
      const double z = law->Quantile(p);
      EXPECT_NEAR(law->Cdf(z) / p, 1, 1e-12);
      EXPECT_NEAR(std::exp(law->log_density(z).value) / p / law->log_cdf(z).slope, 1, 1e-12);
    }
  }
}

TEST(LogRisingFactor, IsTheSumThatItStandsFor) {
  for (const double theta : {1e-3, 0.7, 40.0, 1e10}) {
    Jet sum = {};
    for (int y = 0; y < 300; ++y) {
      const Jet at = LogRisingFactor(y, theta);
      EXPECT_NEAR(at.value, sum.value, 1e-11 * (1 + sum.value));
      EXPECT_NEAR(at.slope, sum.slope, 1e-11);
      sum = sum + Log1p(y / theta * Jet{1, -1, 1});
    }
  }
  EXPECT_NEAR(LogRisingFactor(2.5, 3).value, LogGamma(5.5) - LogGamma(3) - 2.5 * std::log(3),
              1e-12);
}

}  // namespace

}  // namespace cofit
