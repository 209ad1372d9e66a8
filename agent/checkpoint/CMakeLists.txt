cofit_library(cofit_checkpoint PUBLIC cofit_agent PRIVATE cofit_messages OpenSSL::Crypto)
