cofit_library(cofit_privacy PUBLIC cofit_common
  PRIVATE cofit_identity cofit_linalg nlohmann_json::nlohmann_json)
cofit_vectorise(cofit_privacy)
