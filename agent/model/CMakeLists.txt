cofit_library(cofit_model PUBLIC cofit_design)
cofit_vectorise(cofit_model)
add_subdirectory(setup)
add_subdirectory(inference)
