add_subdirectory(data)
add_subdirectory(linalg)
add_subdirectory(network)
add_subdirectory(problem/sets)
