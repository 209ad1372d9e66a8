cofit_library(cofit_predict PUBLIC cofit_model PRIVATE nlohmann_json::nlohmann_json)
