// The numbers that a model estimates.
#ifndef COFIT_AGENT_MODEL_PARAMETERS_H_
#define COFIT_AGENT_MODEL_PARAMETERS_H_

#include <span>
#include <string>
#include <vector>

#include "agent/design/design.h"

namespace cofit {

inline constexpr char kLogScale[] = "log(scale)";

// What stands before a term's name in the coefficients of one of several classes.
inline std::string ClassPrefix(const std::string& response, const std::string& label) {
  return response + "[" + label + "]:";
}

// Each list is in the order in which the methods work.
struct Parameters {
  static constexpr int kNoSlope = -1;

  // One for each of the design's terms from `first` on. `term_places` is as Design::places.
  void AddTerms(const Design& design, std::span<const int> term_places, int first = 0,
                const std::string& prefix = "") {
    const int base = static_cast<int>(names.size());
    for (int j = first; j < design.terms.size(); ++j) {
      names.push_back(prefix + design.terms[j]);
      places.push_back(base + term_places[j] - first);
      slope_of.push_back(design.intercept && j == 0 ? kNoSlope : j);
    }
  }

  // One that belongs to no term, such as a threshold.
  void AddOther(std::string name) {
    places.push_back(static_cast<int>(names.size()));
    names.push_back(std::move(name));
    slope_of.push_back(kNoSlope);
  }

  std::vector<std::string> names;
  std::vector<int> places;    // Where each stands in the result.
  std::vector<int> slope_of;  // The design's term that it multiplies. An intercept has kNoSlope.
};

}  // namespace cofit

#endif  // COFIT_AGENT_MODEL_PARAMETERS_H_
