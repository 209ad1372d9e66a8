# Generates C++ from the contracts. The messages are a library of their own, so that the protocol's
# state machines need no gRPC.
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

add_library(cofit_messages STATIC ${messages})
# Generated files all use the same private names.
set_target_properties(cofit_messages PROPERTIES UNITY_BUILD OFF)
target_include_directories(cofit_messages SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(cofit_messages PUBLIC protobuf::libprotobuf)

add_library(cofit_services STATIC ${services})
target_link_libraries(cofit_services PUBLIC cofit_messages gRPC::grpc++)
