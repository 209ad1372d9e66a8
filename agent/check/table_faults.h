// Where reading a design stops at the first fault, this goes through the whole table.
#ifndef COFIT_AGENT_CHECK_TABLE_FAULTS_H_
#define COFIT_AGENT_CHECK_TABLE_FAULTS_H_

#include <string>
#include <vector>

#include "common/site.h"
#include "common/study.h"

namespace cofit {

struct TableFaults {
  std::vector<std::string> faults;  // One for each column or term at fault.
  std::vector<std::string> terms;   // Empty if the formula is at fault.
};

TableFaults FindTableFaults(ModelSettings model, const TableSettings& settings);

}  // namespace cofit

#endif  // COFIT_AGENT_CHECK_TABLE_FAULTS_H_
