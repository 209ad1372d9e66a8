cofit_library(cofit_model HOT PUBLIC cofit_design)
add_subdirectory(setup)
add_subdirectory(inference)
add_subdirectory(joint)
