cofit_library(cofit_paper PUBLIC cofit_plan PRIVATE cofit_plot absl::strings)
