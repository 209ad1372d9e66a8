cofit_library(cofit_masks PUBLIC cofit_identity cofit_network PRIVATE OpenSSL::Crypto)
cofit_optimise(cofit_masks)
