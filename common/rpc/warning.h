#ifndef COFIT_COMMON_RPC_WARNING_H_
#define COFIT_COMMON_RPC_WARNING_H_

#include <string>

namespace cofit {

// For warnings that others can cause at will. In each minute it logs a text once, and at most 20
// texts. Any thread may call it.
void WarnSparingly(const std::string& text);

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_WARNING_H_
