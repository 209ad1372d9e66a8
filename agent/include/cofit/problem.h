// What a method needs to know of one agent: its cost f and its set X. Each object is
// used by one thread at a time.
#ifndef COFIT_AGENT_INCLUDE_COFIT_PROBLEM_H_
#define COFIT_AGENT_INCLUDE_COFIT_PROBLEM_H_

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace cofit {

// A convex function, which need not be smooth.
class Cost {
 public:
  virtual ~Cost() = default;

  virtual double Value(std::span<const double> x) const = 0;

  // Writes a g such that f(y) >= f(x) + g'(y - x) for every y.
  virtual void Subgradient(std::span<const double> x, std::span<double> g) const = 0;
};

// A cost that is twice differentiable everywhere. The method `newton` can run it, and `proximal`
// and `admm` need no LocalStep for it, as long as the set comes from the site's file.
class SmoothCost : public Cost {
 public:
  // Writes the second derivative in x[i] and x[j] to h[i * x.size() + j]. `h` holds zeros at first.
  virtual void Hessian(std::span<const double> x, std::span<double> h) const = 0;
};

// A closed, convex set that is not empty.
class ConvexSet {
 public:
  virtual ~ConvexSet() = default;

  // Replaces x by the nearest point of the set. Need not be meaningful, but must return, if x is
  // not finite.
  virtual void Project(std::span<double> x) = 0;

  // Drops whatever earlier projections left behind to speed up later ones, so that what follows
  // has the same bits as in a new process.
  virtual void Forget() {}
};

// Only the methods `proximal` and `admm` need this.
class LocalStep {
 public:
  virtual ~LocalStep() = default;

  // Replaces x, which holds the last iterate, by the minimiser over X of
  // f(x) + weight |x - centre|^2 / 2. False if that could not be found.
  virtual bool Minimise(std::span<const double> centre, double weight, std::span<double> x) = 0;
};

// One site's part in a general problem. A null part is taken from the site's file.
struct Problem {
  std::unique_ptr<Cost> cost = nullptr;
  std::unique_ptr<ConvexSet> set = nullptr;
  std::unique_ptr<LocalStep> local_step = nullptr;
};

struct SiteInfo {
  std::string name;
  std::string data;  // The path of the site's `data`, or empty.
  std::vector<std::string> variables;
};

// May throw a std::exception, which is reported as bad input.
using ProblemMaker = std::function<Problem(const SiteInfo&)>;

}  // namespace cofit

#endif  // COFIT_AGENT_INCLUDE_COFIT_PROBLEM_H_
