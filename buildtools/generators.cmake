# The wheels serve Python, which needs only the type supports of C.
set(_ARG_AMENT_EXECUTE_EXTENSIONS_EXCLUDE rosidl_generator_cpp rosidl_typesupport_cpp
  rosidl_typesupport_fastrtps_cpp rosidl_typesupport_introspection_cpp)

foreach(generator generator_type_description generator_c generator_py typesupport_c
    typesupport_fastrtps_c typesupport_introspection_c)
  list(PREPEND rosidl_${generator}_BIN "${CMAKE_CURRENT_LIST_DIR}/parse_once.py")
endforeach()
