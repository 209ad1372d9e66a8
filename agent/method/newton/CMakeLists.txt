cofit_library(cofit_newton HOT PUBLIC cofit_model cofit_network cofit_sets)
