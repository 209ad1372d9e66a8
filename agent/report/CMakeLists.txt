cofit_library(cofit_report PUBLIC cofit_common PRIVATE nlohmann_json::nlohmann_json)
