cofit_test(model_test cofit_joint)
