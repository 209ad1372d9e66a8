cofit_test(rpc_test cofit_rpc)
