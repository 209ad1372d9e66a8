cofit_library(cofit_console PUBLIC cofit_federation cofit_monitor PRIVATE OpenSSL::Crypto)
