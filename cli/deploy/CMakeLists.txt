# Each template becomes a row of the table in templates.cc. Editing one runs CMake again.
set(root ${PROJECT_SOURCE_DIR}/deploy)
file(GLOB_RECURSE templates RELATIVE ${root} CONFIGURE_DEPENDS
  ${root}/templates/* ${root}/kubernetes/base/*.yaml)
list(FILTER templates EXCLUDE REGEX "README")
set(rows "")
foreach(name IN LISTS templates)
  file(READ ${root}/${name} text)
  string(APPEND rows "{\"${name}\", R\"template(${text})template\"},\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${root}/${name})
endforeach()
file(CONFIGURE OUTPUT templates.inc CONTENT "@rows@" @ONLY)

cofit_library(cofit_deploy PUBLIC cofit_common
  PRIVATE absl::cleanup cofit_identity cofit_rpc OpenSSL::Crypto)
target_include_directories(cofit_deploy PRIVATE ${PROJECT_BINARY_DIR})
