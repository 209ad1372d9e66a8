#include "cli/version.h"

#include <fmt/core.h>

#include "agent/linalg/kernels.h"
#include "common/protocol/protocol.h"

namespace cofit {

std::string Version() { return COFIT_VERSION; }

std::string VersionReport() {
  return fmt::format("cofit {}\nprotocol version: {}\ninstruction set: {}\n", Version(),
                     kProtocolVersion, InstructionSet());
}

}  // namespace cofit
