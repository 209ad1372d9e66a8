find_package(benchmark REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(benchmarks ${sources})
add_dependencies(benchmarks cofit)
target_compile_definitions(benchmarks PRIVATE COFIT_PROGRAM="$<TARGET_FILE:cofit>")
target_link_libraries(benchmarks PRIVATE cofit_agent cofit_agent_grpc cofit_coordinator cofit_rpc benchmark::benchmark_main)
set_target_properties(benchmarks PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
