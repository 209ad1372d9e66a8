cofit_library(cofit_plot PRIVATE absl::strings)
