cofit_test(linalg_test cofit_problem hwy::hwy)
