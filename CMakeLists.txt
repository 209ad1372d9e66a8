cmake_minimum_required(VERSION 3.25)
project(cofit VERSION 0.1.0 LANGUAGES C CXX)

option(COFIT_TESTS "Build the tests and benchmarks" OFF)
option(COFIT_WERROR "Treat compiler warnings as errors" OFF)
option(COFIT_SANITIZE "Build with AddressSanitizer and UBSan, and with assertions" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# Each folder's sources are compiled as one, so that headers are parsed, and templates are
# instantiated, once. Names that a file keeps to itself must therefore differ within a folder.
option(CMAKE_UNITY_BUILD "Compile each folder as one unit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
# GCC takes an included source for a header, where a class may not hold a file's private type.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

# GCC spends a sixth of its time collecting garbage, unless it may hold 600 MB first.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=600000>)

# Fused multiply-adds would make results depend on what the optimiser inlines.
add_compile_options(-ffp-contract=off -pthread -Wall -Wextra -Wno-sign-compare
                    -Wno-missing-field-initializers)
if(COFIT_WERROR)
  add_compile_options(-Werror)
endif()
if(COFIT_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE -O1)
  # A matrix that is read before it is written then spoils a result.
  add_compile_definitions(_GLIBCXX_ASSERTIONS EIGEN_INITIALIZE_MATRICES_BY_NAN)
  # The checks on every pointer take long to compile, and AddressSanitizer finds most such faults.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow)
  add_link_options(-fsanitize=address,undefined)
endif()

find_package(Threads REQUIRED)
find_package(absl REQUIRED)
find_package(Protobuf REQUIRED)
# gRPC would ask pkg-config for RE2, which on Debian 13 walks Abseil's dependencies for many minutes.
find_library(re2_library re2)
if(re2_library)
  add_library(re2::re2 INTERFACE IMPORTED)
  target_link_libraries(re2::re2 INTERFACE ${re2_library})
  set(re2_FOUND TRUE)
endif()
find_package(gRPC CONFIG REQUIRED)
find_package(Boost REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)

# Compiling is most of a new user's first run, so only the folders that loop over rows or over a
# matrix are optimised beyond -O1. No option changes a result.
set(hot_options $<$<CONFIG:Release>:-O2> $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>
                -fno-trapping-math -fno-math-errno)
if(COFIT_SANITIZE)
  set(hot_options "")
endif()

# Parsing the standard library, Abseil and Eigen is most of the time that a source takes to compile, so
# it is done once, into the precompiled header NAME. GCC takes the level of optimisation from that
# header, whatever a source's own options say, so each level has one.
file(CONFIGURE OUTPUT empty.cc CONTENT "")
function(cofit_precompile name)
  add_library(${name} OBJECT ${PROJECT_BINARY_DIR}/empty.cc)
  target_link_libraries(${name} PRIVATE Eigen3::Eigen fmt::fmt)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_precompile_headers(${name} PRIVATE
    <algorithm> <array> <chrono> <cmath> <coroutine> <filesystem> <functional> <map> <memory>
    <numeric> <optional> <random> <set> <span> <string> <vector> <fmt/core.h>
    <absl/status/statusor.h> <absl/synchronization/mutex.h> <agent/linalg/linalg.h>
    ${ARGN})
endfunction()
cofit_precompile(cofit_precompiled)
cofit_precompile(cofit_precompiled_hot)
target_compile_options(cofit_precompiled_hot PRIVATE ${hot_options})

# Makes the sources of the calling folder into the library NAME, with the hot options if it is HOT.
function(cofit_library name)
  cmake_parse_arguments(ARG "HOT" "" "PUBLIC;PRIVATE" ${ARGN})
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/agent/include)
  target_link_libraries(${name} PUBLIC ${ARG_PUBLIC} PRIVATE fmt::fmt ${ARG_PRIVATE})
  if(ARG_HOT)
    target_compile_options(${name} PRIVATE ${hot_options})
    target_precompile_headers(${name} REUSE_FROM cofit_precompiled_hot)
  else()
    target_precompile_headers(${name} REUSE_FROM cofit_precompiled)
  endif()
endfunction()

add_subdirectory(proto)
add_subdirectory(common)
add_subdirectory(agent)
add_subdirectory(cli)
add_subdirectory(coordinator)
add_subdirectory(relay)
add_subdirectory(examples/depot)
add_subdirectory(deploy/package)

if(COFIT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
