cofit_library(cofit_manual PRIVATE absl::statusor absl::strings)
