cofit_test(linalg_test cofit_family hwy::hwy)
