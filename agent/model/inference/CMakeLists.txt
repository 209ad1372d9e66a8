cofit_library(cofit_inference PUBLIC cofit_setup PRIVATE Boost::headers)
