#ifndef COFIT_COMMON_RPC_LIBRARY_LOGS_H_
#define COFIT_COMMON_RPC_LIBRARY_LOGS_H_

namespace cofit {

// Makes what gRPC and protobuf log part of cofit's own debug log. Call it once.
void HearLibraryLogs();

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_LIBRARY_LOGS_H_
