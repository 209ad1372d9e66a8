cofit_library(cofit_predict PUBLIC cofit_design PRIVATE nlohmann_json::nlohmann_json)
