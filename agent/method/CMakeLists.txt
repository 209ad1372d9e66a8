cofit_library(cofit_method PUBLIC cofit_newton)
