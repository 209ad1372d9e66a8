cofit_library(cofit_data PUBLIC cofit_common PRIVATE cofit_formula cofit_table)
cofit_vectorise(cofit_data)
