# The library and the program.

# Each template becomes a row of the table in deploy/templates.cc. Editing one runs CMake again.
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
file(CONFIGURE OUTPUT deploy/templates.inc CONTENT "@rows@" @ONLY)
target_include_directories(cofit_cold PRIVATE ${PROJECT_BINARY_DIR})

# Of a template that several parts instantiate, a linker keeps the copy that it meets first. Joining
# the parts in this order makes that the best optimised one, in any program that links the library.
set(parts cofit_hot cofit_warm cofit_cold cofit_messages)
list(TRANSFORM parts REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE objects)
add_custom_command(OUTPUT cofit.o DEPENDS ${parts} ${objects} COMMAND_EXPAND_LISTS VERBATIM
  COMMAND ${CMAKE_LINKER} -r -o cofit.o ${objects})
add_library(cofit_library STATIC cofit.o)
set_target_properties(cofit_library PROPERTIES OUTPUT_NAME cofit LINKER_LANGUAGE CXX)
target_link_libraries(cofit_library PUBLIC cofit_dependencies)
add_library(cofit::cofit ALIAS cofit_library)

add_executable(cofit main/main.cc)
target_link_libraries(cofit PRIVATE cofit::cofit)

# What is installed beside the program is derived from it each time that it is linked.
set(derive ${PROJECT_SOURCE_DIR}/deploy/package/derive.cmake)
set_target_properties(cofit PROPERTIES LINK_DEPENDS ${derive} INSTALL_RPATH_USE_LINK_PATH ON)
add_custom_command(TARGET cofit POST_BUILD VERBATIM
  COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:cofit> -DOBJDUMP=${CMAKE_OBJDUMP}
          "-DEMULATOR=${CMAKE_CROSSCOMPILING_EMULATOR}"
          -DOUT=${PROJECT_BINARY_DIR}/deploy/package -P ${derive})
