cofit_test(design_test cofit_design)
