// Turns a block of a table's columns into the terms of a design.
#ifndef COFIT_AGENT_DESIGN_CODER_H_
#define COFIT_AGENT_DESIGN_CODER_H_

#include <vector>

#include "absl/status/statusor.h"
#include "agent/design/design.h"
#include "agent/design/input_scan.h"
#include "agent/design/inputs.h"
#include "agent/formula/coding.h"

namespace cofit {

enum class Storage {
  kCodes,  // For the terms of factors with many levels.
  kPlain,  // A column of numbers for every term.
};

class TermCoder {
 public:
  using Variables = std::vector<std::vector<double>>;  // As in Predictors, each for a block.

  TermCoder(Predictors predictors, Storage storage);

  const Predictors& predictors() const { return predictors_; }
  const TermLayout& layout() const { return layout_; }

  // Fills in the block's rows, terms and offset. Fails unless every value is finite.
  absl::StatusOr<Variables> Code(const InputBlock& input, RowBlock& block) const;
  // Only the terms, from the values of the variables. `input` serves to name a row at fault.
  absl::Status CodeTerms(const Variables& variables, const InputBlock& input,
                         RowBlock& block) const;

 private:
  struct Factor {
    int variable;
    std::vector<int> steps;  // What each level adds to the place in `codes`; negative if no term.
  };

  struct Group {
    std::vector<Factor> factors;
    std::vector<int> numbers;  // The variables whose product is a term's value.
    std::vector<TermLayout::Code> codes;
  };

  void AddGroup(const std::vector<int>& terms);
  absl::Status CodePlain(const Variables& variables, const InputBlock& input,
                         RowBlock& block) const;
  absl::Status CodeGroup(const Group& group, const Variables& variables, const InputBlock& input,
                         RowBlock& block) const;

  Predictors predictors_;
  TermLayout layout_;
  std::vector<Group> groups_;
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_CODER_H_
