cofit_test(source_test cofit_source)
