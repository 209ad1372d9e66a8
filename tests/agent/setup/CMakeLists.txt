cofit_test(setup_test cofit_setup)
