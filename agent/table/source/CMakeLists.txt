cofit_library(cofit_source PUBLIC cofit_common)
