find_package(PkgConfig REQUIRED)
pkg_check_modules(libevent REQUIRED IMPORTED_TARGET GLOBAL libevent_core)
cofit_library(cofit_relay_link PUBLIC cofit_identity PkgConfig::libevent PRIVATE OpenSSL::SSL)
