cofit_library(cofit_predict
  PUBLIC cofit_common PRIVATE cofit_data cofit_formula cofit_table nlohmann_json::nlohmann_json)
