cmake_minimum_required(VERSION 3.25)
project(depot LANGUAGES CXX)

# Inside cofit's own tree, the target is there already.
if(NOT TARGET cofit::cofit)
  find_package(cofit 0.1 REQUIRED)
endif()

add_executable(depot depot.cc)
target_link_libraries(depot PRIVATE cofit::cofit)
