cofit_test(data_test cofit_data)
