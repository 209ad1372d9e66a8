# What `cmake --install` installs, in two components: `runtime` and `development`.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(root ${PROJECT_SOURCE_DIR})
set(made ${CMAKE_CURRENT_BINARY_DIR})
set(share ${CMAKE_INSTALL_DATADIR})

# Keys and results that a run has left in the example's folder stay behind.
function(install_example name)
  file(GLOB files CONFIGURE_DEPENDS ${root}/examples/${name}/*)
  list(FILTER files INCLUDE REGEX "(\\.(cc|csv|md|shops|toml)|/CMakeLists\\.txt)$")
  install(FILES ${files} DESTINATION ${share}/cofit/examples/${name})
endfunction()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME runtime)
install(TARGETS cofit)
install(FILES ${made}/cofit.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${made}/cofit.bash DESTINATION ${share}/bash-completion/completions RENAME cofit)
install(FILES ${made}/cofit.zsh DESTINATION ${share}/zsh/site-functions RENAME _cofit)
install(FILES ${made}/cofit.fish DESTINATION ${share}/fish/vendor_completions.d)
install(FILES ${root}/README.md TYPE DOC)
install(DIRECTORY ${root}/docs TYPE DOC FILES_MATCHING PATTERN *.md PATTERN *.png PATTERN *.svg)
# The examples are not under doc, which slim systems leave out.
install_example(colon)
install_example(doctor-visits)
install_example(federation)
install_example(two-boxes)

# One archive holds the objects of all the project's libraries that TARGET links.
function(add_to_archive target)
  get_target_property(added cofit_archive MANUALLY_ADDED_DEPENDENCIES)
  if(NOT target MATCHES "^cofit_" OR target IN_LIST added)
    return()
  endif()
  add_dependencies(cofit_archive ${target})
  target_sources(cofit_archive PRIVATE $<TARGET_OBJECTS:${target}>)
  get_target_property(libraries ${target} LINK_LIBRARIES)
  foreach(library IN LISTS libraries)
    add_to_archive(${library})
  endforeach()
endfunction()
add_library(cofit_archive STATIC)
set_target_properties(cofit_archive PROPERTIES OUTPUT_NAME cofit LINKER_LANGUAGE CXX)
add_to_archive(cofit_cli)
# So that whoever has built the program can install.
add_dependencies(cofit cofit_archive)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
set(config ${CMAKE_INSTALL_LIBDIR}/cmake/cofit)
configure_package_config_file(cofit-config.cmake.in cofit-config.cmake INSTALL_DESTINATION ${config}
                              PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(cofit-config-version.cmake COMPATIBILITY SameMinorVersion)
install(TARGETS cofit_archive)
install(FILES ${root}/agent/include/cofit/problem.h ${root}/cli/include/cofit/program.h
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/cofit)
install(FILES ${made}/cofit-config.cmake ${made}/cofit-config-version.cmake
              ${made}/cofit-libraries.txt DESTINATION ${config})
install_example(depot)

include(debian.cmake)
