#include "agent/predict/predict.h"

#include "absl/strings/match.h"
#include "cli/command.h"
#include "cli/output.h"
#include "common/error.h"
#include "common/log.h"

namespace cofit {
namespace {

absl::StatusOr<TableSettings> TableAt(const std::string& path) {
  if (!absl::EndsWithIgnoreCase(path, ".toml")) return TableSettings{.path = path};
  ASSIGN_OR_RETURN(const Site site, ReadSite(path));
  if (!site.table.path.empty()) return site.table;
  return BadInput("{}: the site has no table to score. Add data = \"FILE\".", path);
}

absl::Status Score(const Arguments& arguments) {
  ASSIGN_OR_RETURN(const FittedModel model,
                   ReadFittedModel(arguments.operands[0], arguments.Get("analysis")));
  ASSIGN_OR_RETURN(const TableSettings table, TableAt(arguments.operands[1]));
  ASSIGN_OR_RETURN(const Predictions predictions, Predict(model, table));
  for (const std::string& caveat : model.caveats) Log(LogLevel::kWarning, "{}", caveat);
  if (predictions.unscored > 0) {
    Log(LogLevel::kWarning, "rows with a missing input, and so no prediction: {}.",
        predictions.unscored);
  }
  return Print(predictions.csv);
}

}  // namespace

Command PredictCommand() {
  return {"predict",
          "RESULT TABLE",
          "Score new rows with a fitted model, as CSV.",
          2,
          2,
          {{"analysis", "NAME", "the model to use, if the study has several analyses"}},
          Score};
}

}  // namespace cofit
