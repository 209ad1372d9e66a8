cofit_library(cofit_inference HOT PUBLIC cofit_setup PRIVATE Boost::headers)
