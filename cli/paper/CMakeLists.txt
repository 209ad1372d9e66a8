cofit_library(cofit_paper PUBLIC cofit_analysis PRIVATE cofit_plot absl::strings)
