cofit_library(cofit_agent_grpc PUBLIC cofit_identity cofit_network PRIVATE absl::cleanup absl::time cofit_agent_protocol cofit_rpc)
