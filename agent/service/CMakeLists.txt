cofit_library(cofit_service PUBLIC cofit_agent_grpc cofit_plan
  PRIVATE absl::cleanup absl::time cofit_messages nlohmann_json::nlohmann_json OpenSSL::Crypto)
