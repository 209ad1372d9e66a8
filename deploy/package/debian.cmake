# CPack makes a Debian package of each component.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "cofit maintainers <cofit@maintainers.invalid>"
    CACHE STRING "The Maintainer field of the Debian packages")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "fit one model across organisations without pooling rows")
set(CPACK_STRIP_FILES ON)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian_layout.cmake)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME cofit)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SECTION science)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION
"Each organisation runs an agent beside its own table and constraints. The
agents exchange vectors over gRPC, and arrive at one regression or at the
optimum of one convex problem.

This package has the program, its manual and examples.")

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libcofit-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SOURCE cofit)
# The archive needs the same shared libraries as the program.
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS "cofit (= ${PROJECT_VERSION})")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_RECOMMENDS "cmake, g++, make")
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
"This package has the headers, the static library and the CMake package with
which a C++ program runs cofit on a cost or a constraint set of its own.")

include(CPack)
