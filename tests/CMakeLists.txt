find_package(GTest REQUIRED)

# Makes the sources in and below the folders into the test program NAME.
add_custom_target(cofit_tests)
function(cofit_test name)
  list(TRANSFORM ARGN APPEND /*.cc)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  add_executable(${name} ${sources})
  # Test code gains nothing from the optimiser, and compiles three times as fast without it.
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE cofit::cofit GTest::gmock GTest::gtest_main)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  add_dependencies(cofit_tests ${name})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 1200)
endfunction()

cofit_test(statistics_test agent/analysis agent/design agent/family agent/formula agent/linalg
  agent/method agent/model agent/plan agent/privacy agent/report agent/sets agent/study agent/table)
cofit_test(services_test agent/federation agent/network common coordinator relay)

add_subdirectory(benchmarks)
add_subdirectory(fuzz)
