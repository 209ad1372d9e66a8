cofit_test(plan_test cofit_plan)
