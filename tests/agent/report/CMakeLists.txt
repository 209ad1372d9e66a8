cofit_test(report_test cofit_report cofit_plot)
