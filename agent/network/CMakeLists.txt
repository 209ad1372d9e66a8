cofit_library(cofit_network PUBLIC cofit_common cofit_linalg)
cofit_vectorise(cofit_network)
add_subdirectory(protocol)
add_subdirectory(grpc)
