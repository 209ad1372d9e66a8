# Nothing refers to the reflection library: it registers itself when it is loaded.
cofit_library(cofit_rpc
  PUBLIC cofit_identity cofit_protocol cofit_services
  PRIVATE absl::time cofit_relay_link OpenSSL::SSL
          -Wl,--push-state,--no-as-needed gRPC::grpc++_reflection -Wl,--pop-state)
if(TARGET absl::log_sink_registry)
  target_link_libraries(cofit_rpc PRIVATE absl::log_globals absl::log_initialize absl::log_sink_registry)
endif()
