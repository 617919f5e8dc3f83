# Read before a package of messages is configured with PyPI's wheels of ROS.

# The message packages on PyPI name include folders of the machine that built them, and CMake
# refuses a target with a folder that does not exist.
function(drop_missing_include_folders)
  get_directory_property(targets IMPORTED_TARGETS)
  list(FILTER targets INCLUDE REGEX "__rosidl_generator_py$")
  foreach(target IN LISTS targets)
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    set(existing "")
    foreach(folder IN LISTS folders)
      if(EXISTS "${folder}")
        list(APPEND existing "${folder}")
      endif()
    endforeach()
    set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES ${existing})
  endforeach()
endfunction()

# Most of the time for each message goes into reading the same headers again.
function(compile_together)
  foreach(kind generator_c generator_py typesupport_c typesupport_fastrtps_c
      typesupport_introspection_c)
    set(target ${PROJECT_NAME}__rosidl_${kind})
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    # These define the same names.
    get_target_property(apart ${target} SOURCES)
    list(FILTER apart INCLUDE REGEX "__description\\.c$")
    set_property(SOURCE ${apart} PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
  endforeach()
endfunction()

cmake_language(DEFER CALL drop_missing_include_folders)
cmake_language(DEFER CALL compile_together)

# The generated code copies fields to and from Python, which optimizing it would not speed up.
set(CMAKE_C_FLAGS_RELEASE -DNDEBUG)
set(CMAKE_CXX_FLAGS_RELEASE -DNDEBUG)

# ROS runs its generators as extensions of ament, and this one runs before them.
set(buildtools_DIR "${CMAKE_CURRENT_LIST_DIR}")
set(AMENT_EXTENSIONS_rosidl_generate_idl_interfaces buildtools:generators.cmake)
