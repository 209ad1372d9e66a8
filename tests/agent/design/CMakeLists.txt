cofit_test(data_test cofit_data cofit_formula cofit_sets)
