#ifndef COFIT_AGENT_DESIGN_READ_H_
#define COFIT_AGENT_DESIGN_READ_H_

#include <memory>

#include "absl/status/statusor.h"
#include "agent/design/coder.h"
#include "agent/design/design.h"
#include "common/site.h"
#include "common/study.h"

namespace cofit {

struct ReadOptions {
  Storage storage = Storage::kCodes;
  bool sketch = false;
  bool keep_lines = false;
  bool may_be_empty = false;
};

// Reads the table and applies the model's formula, levels and weights. The response is checked
// against the range of the model's loss. The result is the same for any number of threads.
absl::StatusOr<Design> ReadDesign(const ModelSettings& model, const TableSettings& table,
                                  ReadOptions options = {});

// The same in two steps, between which the scan has all its columns.
class DesignReader {
 public:
  // The model must outlive the reader.
  static absl::StatusOr<std::unique_ptr<DesignReader>> Open(const ModelSettings& model,
                                                            std::unique_ptr<ColumnSource> source,
                                                            const TableSettings& table,
                                                            ReadOptions options);
  virtual ~DesignReader() = default;

  virtual TableScan& scan() = 0;
  virtual absl::StatusOr<Design> Read() = 0;  // Once.
};

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_READ_H_
