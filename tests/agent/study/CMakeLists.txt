cofit_test(study_test cofit_study)
