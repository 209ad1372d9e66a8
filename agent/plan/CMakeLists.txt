cofit_library(cofit_plan PUBLIC cofit_analysis)
