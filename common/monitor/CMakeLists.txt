find_package(PkgConfig REQUIRED)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd)
cofit_library(cofit_monitor PUBLIC cofit_rpc PRIVATE PkgConfig::microhttpd)
