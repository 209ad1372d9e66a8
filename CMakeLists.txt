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

# Parsing headers and instantiating templates is most of the time that a source takes to compile, so
# a target's sources are compiled as one. The names that a file keeps to itself must therefore differ
# from other files'. A batch size such as 8 makes the first build slower, and later ones quicker.
option(CMAKE_UNITY_BUILD "Compile many sources as one unit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0 CACHE STRING "The most sources in a unit, or 0 for no limit")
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
find_package(PkgConfig REQUIRED)
pkg_check_modules(packaged REQUIRED IMPORTED_TARGET
                  expat libevent_core libmicrohttpd libzip libzstd zlib)
find_library(readstat_library readstat REQUIRED)

# All that the project's own code is compiled and linked with.
add_library(cofit_dependencies INTERFACE)
target_include_directories(cofit_dependencies INTERFACE . agent/include cli/include)
target_include_directories(cofit_dependencies SYSTEM INTERFACE ${PROJECT_BINARY_DIR}/proto)
target_link_libraries(cofit_dependencies INTERFACE
  absl::cleanup absl::flat_hash_map absl::flat_hash_set absl::status absl::statusor absl::strings
  absl::synchronization absl::time Boost::headers Eigen3::Eigen fmt::fmt gRPC::grpc++ hwy::hwy
  nlohmann_json::nlohmann_json OpenSSL::Crypto OpenSSL::SSL PkgConfig::packaged
  protobuf::libprotobuf tomlplusplus::tomlplusplus ${readstat_library}
  # Nothing refers to the reflection library: it registers itself when it is loaded.
  -Wl,--push-state,--no-as-needed gRPC::grpc++_reflection -Wl,--pop-state)
if(TARGET absl::log_sink_registry)
  target_link_libraries(cofit_dependencies INTERFACE
    absl::log_globals absl::log_initialize absl::log_sink_registry)
endif()

# Compiling is most of a new user's first run, so each part is optimised only as far as that pays.
# No option changes a result.
if(CMAKE_BUILD_TYPE STREQUAL "Release")
  set(cold_options -Og)
  if(NOT COFIT_SANITIZE)
    set(hot_options -O2 $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic> -fno-trapping-math
                    -fno-math-errno)
  endif()
endif()

# Makes the sources in the FOLDERS, but not in their sub-folders, into one part of the library.
function(cofit_part name)
  cmake_parse_arguments(ARG "" "" "FOLDERS;OPTIONS" ${ARGN})
  list(TRANSFORM ARG_FOLDERS APPEND /*.cc)
  file(GLOB sources CONFIGURE_DEPENDS ${ARG_FOLDERS})
  add_library(${name} OBJECT ${sources})
  target_link_libraries(${name} PRIVATE cofit_dependencies)
  target_compile_options(${name} PRIVATE ${ARG_OPTIONS})
endfunction()

# Loops over rows, or over a matrix.
cofit_part(cofit_hot OPTIONS ${hot_options} FOLDERS
  agent/linalg agent/family agent/table/text agent/table agent/design agent/network
  agent/network/masks agent/model agent/method/newton)
# Highway includes this file once for each instruction set.
set_source_files_properties(agent/linalg/kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The rest of the statistics.
cofit_part(cofit_warm FOLDERS
  agent/table/source agent/table/bytes agent/formula agent/sets agent/model/setup
  agent/model/inference agent/model/joint agent/method agent/solve agent/privacy agent/analysis
  agent/plan agent/predict)

# Settings, documents, services and commands.
cofit_part(cofit_cold OPTIONS ${cold_options} FOLDERS
  common common/identity common/monitor common/protocol common/relay common/rpc agent/study
  agent/report/plot agent/report agent/network/protocol agent/network/grpc agent/service
  agent/federation agent/console agent/check coordinator relay cli/deploy cli/paper cli)
target_compile_definitions(cofit_cold PRIVATE COFIT_VERSION="${PROJECT_VERSION}")

add_subdirectory(proto)
add_subdirectory(cli)
add_subdirectory(examples/depot)
add_subdirectory(deploy/package)

if(COFIT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
