cofit_library(cofit_family HOT PUBLIC cofit_common cofit_linalg)
