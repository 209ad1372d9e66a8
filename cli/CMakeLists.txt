add_subdirectory(deploy)
add_subdirectory(paper)

cofit_library(cofit_cli PUBLIC cofit_plan
  PRIVATE cofit_check cofit_console cofit_coordinator cofit_deploy cofit_federation cofit_monitor cofit_paper
          cofit_predict cofit_relay cofit_rpc cofit_service cofit_study nlohmann_json::nlohmann_json)

target_include_directories(cofit_cli PUBLIC include)
set_source_files_properties(version.cc PROPERTIES
  COMPILE_DEFINITIONS COFIT_VERSION="${PROJECT_VERSION}")
add_library(cofit::cofit ALIAS cofit_cli)

add_executable(cofit main/main.cc)
target_link_libraries(cofit PRIVATE cofit_cli)

# What is installed beside the program is derived from it each time that it is linked.
set(derive ${PROJECT_SOURCE_DIR}/deploy/package/derive.cmake)
set_target_properties(cofit PROPERTIES LINK_DEPENDS ${derive} INSTALL_RPATH_USE_LINK_PATH ON)
add_custom_command(TARGET cofit POST_BUILD VERBATIM
  COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:cofit> -DOBJDUMP=${CMAKE_OBJDUMP}
          "-DEMULATOR=${CMAKE_CROSSCOMPILING_EMULATOR}"
          -DOUT=${PROJECT_BINARY_DIR}/deploy/package -P ${derive})
