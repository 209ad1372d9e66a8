add_subdirectory(newton)
cofit_library(cofit_method PUBLIC cofit_newton PRIVATE Boost::headers)
