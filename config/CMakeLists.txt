find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)

miniredis_layer(config)
# No command's speed depends on it, and it compiles much faster so. At that level GCC cannot see
# that an optional is set.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_BUILD_TYPE STREQUAL "Release")
  target_compile_options(miniredis_config PRIVATE -O1 -Wno-maybe-uninitialized)
endif()
target_link_libraries(miniredis_config PRIVATE miniredis_base fmt::fmt tomlplusplus::tomlplusplus)
set_source_files_properties(settings.cpp PROPERTIES
                            COMPILE_DEFINITIONS "MINIREDIS_VERSION=\"${PROJECT_VERSION}\"")
