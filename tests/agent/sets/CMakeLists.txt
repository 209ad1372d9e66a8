cofit_test(sets_test cofit_sets)
