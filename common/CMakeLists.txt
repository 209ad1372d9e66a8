cofit_library(cofit_common
  PUBLIC absl::status absl::statusor absl::strings absl::synchronization fmt::fmt
  PRIVATE absl::cleanup absl::time nlohmann_json::nlohmann_json OpenSSL::Crypto tomlplusplus::tomlplusplus)

add_subdirectory(identity)
add_subdirectory(monitor)
add_subdirectory(protocol)
add_subdirectory(relay)
add_subdirectory(rpc)
