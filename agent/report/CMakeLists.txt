cofit_library(cofit_report PUBLIC cofit_common Eigen3::Eigen
              PRIVATE cofit_plot nlohmann_json::nlohmann_json)

add_subdirectory(plot)
