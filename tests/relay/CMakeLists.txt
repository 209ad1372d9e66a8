cofit_test(relay_test cofit_relay)
