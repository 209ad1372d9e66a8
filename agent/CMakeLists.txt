add_subdirectory(linalg)
add_subdirectory(network)
