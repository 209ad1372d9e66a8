// The input is one constraint.
#include <cmath>
#include <cstdint>

#include "agent/sets/constraints.h"
#include "tests/fuzz/support.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  static const std::vector<std::string> terms = {"intercept", "a",      "b",     "g[v]",
                                                 "g[v]:a",    "log(a)", "`c d`", "I(a^2)"};
  const std::vector<cofit::Located> lines = {
      {std::string(reinterpret_cast<const char*>(data), size), "site.toml:1"}};
  const auto constraints = cofit::ParseConstraints(lines, terms);
  cofit::RequireCleanRefusal(constraints.status());
  if (!constraints.ok()) return 0;
  for (const cofit::LinearConstraint& linear : constraints->linear) {
    cofit::Require(linear.normal.size() == terms.size(), "a normal has an entry for each term");
    cofit::Require(std::isfinite(linear.bound), "a bound is finite");
    for (const double x : linear.normal) cofit::Require(std::isfinite(x), "a normal is finite");
  }
  for (const cofit::BallConstraint& ball : constraints->balls) {
    cofit::Require(ball.radius > 0 && std::isfinite(ball.radius), "a radius is positive");
  }
  return 0;
}
