cofit_test(table_test cofit_text)
