// Keeps the values of a formula's variables beside the terms that are made of them. A site's policy
// judges those values.
#ifndef COFIT_AGENT_DESIGN_VARIABLES_H_
#define COFIT_AGENT_DESIGN_VARIABLES_H_

#include <vector>

#include "agent/design/coder.h"
#include "agent/design/design.h"
#include "agent/design/row_values.h"

namespace cofit {

class VariableKeeper {
 public:
  // Notes the variables and the crossings in `design`, which has its layout already.
  VariableKeeper(const Predictors& predictors, const std::vector<RowValue>& values, Design& design);

  // `values` are those of the predictors' variables.
  void Keep(const InputBlock& input, const TermCoder::Variables& values, RowBlock& block) const;

 private:
  struct Kept {
    Variable variable;
    int predictor;  // Its place among the predictors' variables, or -1.
    bool as_labels;
  };

  std::vector<Kept> kept_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_VARIABLES_H_
