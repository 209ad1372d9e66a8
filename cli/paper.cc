#include <filesystem>

#include "absl/strings/numbers.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/paper/examples.h"
#include "common/error.h"
#include "common/files.h"
#include "common/text.h"

namespace cofit {
namespace {

absl::Status Reproduce(const Arguments& arguments) {
  std::map<std::string, absl::StatusOr<paper::Example> (*)(uint64_t)> examples = {
      {"1", paper::TwoBoxes}, {"2", paper::RobustRegression}, {"3", paper::SparseRegression}};
  for (const std::string& chosen : arguments.operands) {
    if (!examples.contains(chosen)) {
      return BadInput("the paper has no example {}. Choose 1, 2 or 3, or none to run all.",
                      Quoted(chosen));
    }
    std::erase_if(examples, [&](const auto& example) { return example.first != chosen; });
  }
  uint64_t seed = 0;
  if (!absl::SimpleAtoi(arguments.Get("seed", "1"), &seed))
    return BadInput("--seed: {} is not a whole number from 0 up.", Quoted(arguments.Get("seed")));
  const std::filesystem::path folder = arguments.Get("out", "paper");
  RETURN_IF_ERROR(PrepareFolder(folder));
  for (const auto& [number, run] : examples) {
    ASSIGN_OR_RETURN(const paper::Example example, run(seed));
    for (const auto& [name, contents] : example.files)
      RETURN_IF_ERROR(WriteFile(folder / name, contents));
    RETURN_IF_ERROR(Print(example.summary + "\n"));
  }
  return Print(fmt::format("The figures and their data are in {}\n", folder.string()));
}

}  // namespace

Command PaperCommand() {
  return {"paper",
          "[1|2|3]",
          "Reproduce the examples of the paper behind subgradient-averaging.",
          0,
          1,
          {{"out", "DIR", "where the figures and their data go; `paper` unless given"},
           {"seed", "N", "draw other data and graphs for examples 2 and 3; 1 unless given"}},
          Reproduce};
}

}  // namespace cofit
