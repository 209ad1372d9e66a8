#ifndef COFIT_AGENT_DESIGN_READ_H_
#define COFIT_AGENT_DESIGN_READ_H_

#include "absl/status/statusor.h"
#include "agent/design/coder.h"
#include "agent/design/design.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

// Reads the table and applies the model's subsets, formula, levels and weights. The response is
// checked against the range of the model's loss. The result is the same for any number of threads.
absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& table,
                                  Storage storage = Storage::kCodes, bool sketch = false);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_READ_H_
