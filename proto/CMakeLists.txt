# Generates C++ from the contracts.
set(generated ${CMAKE_CURRENT_BINARY_DIR})
file(GLOB_RECURSE contracts CONFIGURE_DEPENDS *.proto)
foreach(contract ${contracts})
  file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${contract})
  cmake_path(REMOVE_EXTENSION name)
  add_custom_command(
    OUTPUT ${generated}/${name}.pb.cc ${generated}/${name}.pb.h
           ${generated}/${name}.grpc.pb.cc ${generated}/${name}.grpc.pb.h
    COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR}
            --cpp_out=${CMAKE_CURRENT_BINARY_DIR} --grpc_out=${CMAKE_CURRENT_BINARY_DIR}
            --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${contract}
    DEPENDS ${contracts})
  list(APPEND messages ${generated}/${name}.pb.cc)
  list(APPEND services ${generated}/${name}.grpc.pb.cc)
endforeach()

add_custom_target(cofit_contracts DEPENDS ${messages} ${services})

add_library(cofit_messages OBJECT ${messages})
# Generated files all use the same private names.
set_target_properties(cofit_messages PROPERTIES UNITY_BUILD OFF)
target_link_libraries(cofit_messages PRIVATE cofit_dependencies)
target_compile_options(cofit_messages PRIVATE ${cold_options})
add_dependencies(cofit_messages cofit_contracts)

# The stubs instantiate the same templates as the code that calls them.
target_sources(cofit_cold PRIVATE ${services})
add_dependencies(cofit_cold cofit_contracts)
