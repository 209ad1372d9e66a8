cofit_library(cofit_network HOT PUBLIC cofit_common cofit_linalg)
add_subdirectory(masks)
add_subdirectory(protocol)
add_subdirectory(grpc)
