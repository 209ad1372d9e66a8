#include "common/check.h"

#include <cstdlib>

#include "common/log.h"

namespace cofit {

void FailCheck(const char* condition, const char* file, int line) {
  Log(LogLevel::kError, "cofit met a fault of its own: {} does not hold at {}:{}.", condition, file,
      line);
  std::abort();
}

}  // namespace cofit
