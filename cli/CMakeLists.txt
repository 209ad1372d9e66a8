add_subdirectory(deploy)
add_subdirectory(paper)

cofit_library(cofit_cli PUBLIC cofit_agent
  PRIVATE cofit_agent_grpc cofit_check cofit_checkpoint cofit_coordinator cofit_deploy cofit_monitor cofit_paper cofit_predict cofit_privacy cofit_rpc
          nlohmann_json::nlohmann_json)

target_include_directories(cofit_cli PUBLIC include)
add_library(cofit::cofit ALIAS cofit_cli)

add_executable(cofit main/main.cc)
target_link_libraries(cofit PRIVATE cofit_cli)
