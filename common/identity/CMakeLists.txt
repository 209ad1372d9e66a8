cofit_library(cofit_identity PUBLIC cofit_common PRIVATE OpenSSL::Crypto)
