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

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
set(config ${CMAKE_INSTALL_LIBDIR}/cmake/cofit)
configure_package_config_file(cofit-config.cmake.in cofit-config.cmake INSTALL_DESTINATION ${config}
                              PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(cofit-config-version.cmake COMPATIBILITY SameMinorVersion)
install(TARGETS cofit_library)
install(FILES ${root}/agent/include/cofit/problem.h ${root}/cli/include/cofit/program.h
        DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/cofit)
install(FILES ${made}/cofit-config.cmake ${made}/cofit-config-version.cmake
              ${made}/cofit-libraries.txt DESTINATION ${config})
install_example(depot)

include(debian.cmake)
