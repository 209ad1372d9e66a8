cofit_library(cofit_report PUBLIC cofit_common PRIVATE cofit_plot nlohmann_json::nlohmann_json)

add_subdirectory(plot)
