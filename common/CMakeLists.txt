cofit_library(cofit_common
  PUBLIC absl::status absl::statusor absl::strings fmt::fmt
  PRIVATE OpenSSL::Crypto tomlplusplus::tomlplusplus)
