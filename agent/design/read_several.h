// The designs of several analyses, from one reading of a table.
#ifndef COFIT_AGENT_DESIGN_READ_SEVERAL_H_
#define COFIT_AGENT_DESIGN_READ_SEVERAL_H_

#include <span>
#include <string>
#include <vector>

#include "agent/design/read.h"

namespace cofit {

struct Reading {
  std::string analysis;  // Its name, for errors.
  ModelSettings model;
  // A row that lacks one of its values, and is inside its subset, is left out of every design.
  bool sets_common_rows = false;
  bool may_be_empty = false;
};

// Each block has the lines of its rows.
absl::StatusOr<std::vector<Design>> ReadDesigns(std::span<const Reading> readings,
                                                const TableSettings& table, bool sketch);

// The error, as one of that analysis.
absl::Status InAnalysis(const std::string& name, const absl::Status& status);

}  // namespace cofit

#endif  // COFIT_AGENT_DESIGN_READ_SEVERAL_H_
