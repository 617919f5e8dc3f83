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

# Most of the time for each message goes into reading the same C++ headers again.
function(compile_together)
  foreach(kind c cpp fastrtps_c fastrtps_cpp introspection_c)
    set(target ${PROJECT_NAME}__rosidl_typesupport_${kind})
    if(TARGET ${target})
      set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    endif()
  endforeach()
  # These sources do not compile as one.
  set(target ${PROJECT_NAME}__rosidl_typesupport_introspection_cpp)
  if(TARGET ${target})
    target_precompile_headers(${target} PRIVATE <algorithm> <array> <memory> <string> <vector>)
  endif()
endfunction()

cmake_language(DEFER CALL drop_missing_include_folders)
cmake_language(DEFER CALL compile_together)
