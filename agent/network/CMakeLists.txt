cofit_library(cofit_network PUBLIC cofit_common)
add_subdirectory(protocol)
add_subdirectory(grpc)
