cofit_library(cofit_table PUBLIC cofit_common)
cofit_vectorise(cofit_table)
