find_package(GTest REQUIRED)

cofit_precompile(cofit_precompiled_tests <gmock/gmock.h> <gtest/gtest.h>)
target_compile_options(cofit_precompiled_tests PRIVATE -O0)
target_link_libraries(cofit_precompiled_tests PRIVATE GTest::gmock)

add_custom_target(cofit_tests)

# Makes the sources of the calling folder into the test program NAME.
function(cofit_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name} ${sources})
  # Test code gains nothing from the optimiser, and compiles three times as fast without it.
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  target_precompile_headers(${name} REUSE_FROM cofit_precompiled_tests)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  add_dependencies(cofit_tests ${name})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

file(GLOB_RECURSE lists CONFIGURE_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/*/CMakeLists.txt)
list(REMOVE_ITEM lists ${CMAKE_CURRENT_LIST_FILE})
foreach(list ${lists})
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
