cofit_library(cofit_masks HOT PUBLIC cofit_identity cofit_network PRIVATE OpenSSL::Crypto)
