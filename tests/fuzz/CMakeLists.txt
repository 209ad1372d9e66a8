cmake_minimum_required(VERSION 3.25)

# In the main build this only gives clang-tidy the compile commands.
if(NOT CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  file(GLOB sources *.cc)
  add_library(cofit_fuzzers OBJECT EXCLUDE_FROM_ALL ${sources})
  target_link_libraries(cofit_fuzzers PRIVATE cofit_dependencies)
  return()
endif()

# scripts/fuzz builds this folder on its own, with clang, so that only the parsers are compiled.
project(cofit_fuzz LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 20)
get_filename_component(root ../.. ABSOLUTE)
find_package(absl REQUIRED)
find_package(Eigen3 REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(packed REQUIRED IMPORTED_TARGET expat libzip libzstd zlib)

include_directories(${root})
add_compile_options(-O1 -gline-tables-only -ffunction-sections -D_GLIBCXX_ASSERTIONS
                    -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
add_link_options(-fsanitize=fuzzer,address,undefined -Wl,--gc-sections)
link_libraries(absl::flat_hash_map absl::statusor absl::strings absl::synchronization Eigen3::Eigen
               fmt::fmt)

# Makes the library NAME of the sources that match the patterns, which start at the root.
function(parser name)
  list(TRANSFORM ARGN PREPEND ${root}/)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_library(${name} STATIC ${sources})
endfunction()
parser(text_parts common/check.cc common/error.cc common/files.cc common/log.cc common/parallel.cc
       common/text.cc)
parser(table_parts agent/table/*.cc agent/table/*/*.cc)
parser(formula_parts agent/design/*.cc agent/family/*.cc agent/formula/*.cc agent/linalg/*.cc)
parser(constraints_parts agent/sets/constraints.cc agent/sets/expression.cc
       agent/sets/term_matcher.cc)
target_link_libraries(table_parts text_parts PkgConfig::packed readstat)
target_link_libraries(formula_parts table_parts hwy::hwy)
target_link_libraries(constraints_parts text_parts)

function(fuzzer name parts)
  add_executable(${name} ${name}_fuzzer.cc)
  target_link_libraries(${name} ${parts})
endfunction()
fuzzer(table table_parts)
fuzzer(dates table_parts)
fuzzer(workbook table_parts)
fuzzer(formula formula_parts)
fuzzer(constraints constraints_parts)
