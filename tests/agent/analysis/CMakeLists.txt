cofit_test(analysis_test cofit_plan)
