cofit_test(common_test cofit_common)
