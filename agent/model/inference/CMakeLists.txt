find_package(Boost REQUIRED)
cofit_library(cofit_inference PUBLIC cofit_network cofit_problem PRIVATE Boost::headers)
