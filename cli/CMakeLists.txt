cofit_library(cofit_cli PUBLIC cofit_agent)

add_executable(cofit main/main.cc)
target_link_libraries(cofit PRIVATE cofit_cli)
