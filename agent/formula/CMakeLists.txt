cofit_library(cofit_formula PUBLIC cofit_common PRIVATE cofit_text)
