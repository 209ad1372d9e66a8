#ifndef COFIT_COMMON_RPC_WARM_UP_H_
#define COFIT_COMMON_RPC_WARM_UP_H_

#include "common/identity/identity.h"

namespace cofit {

// A new key with its certificate, for a service that is about to be forked. What every service
// would do on first use is done now, once: building OpenSSL's tables of algorithms, and parsing
// this certificate. It starts neither gRPC nor a thread.
Identity WarmIdentity();

}  // namespace cofit

#endif  // COFIT_COMMON_RPC_WARM_UP_H_
