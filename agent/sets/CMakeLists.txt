cofit_library(cofit_sets PUBLIC cofit_common cofit_linalg)
cofit_optimise(cofit_sets)
