cofit_library(cofit_table PUBLIC cofit_common)
