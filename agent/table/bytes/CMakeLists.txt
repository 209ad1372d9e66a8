find_package(PkgConfig REQUIRED)
pkg_check_modules(packed REQUIRED IMPORTED_TARGET GLOBAL expat libzip libzstd zlib)
find_library(readstat_library readstat REQUIRED)
cofit_library(cofit_bytes PUBLIC cofit_source PRIVATE PkgConfig::packed ${readstat_library})
