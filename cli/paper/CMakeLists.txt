cofit_library(cofit_paper PUBLIC cofit_agent PRIVATE cofit_plot absl::strings)
