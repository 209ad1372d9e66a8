cofit_test(newton_test cofit_newton)
