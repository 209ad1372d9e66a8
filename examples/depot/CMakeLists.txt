add_executable(depot depot.cc)
target_link_libraries(depot PRIVATE cofit::cofit)
