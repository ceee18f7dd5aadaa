find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)

miniredis_layer(config)
target_link_libraries(miniredis_config PRIVATE miniredis_base fmt::fmt tomlplusplus::tomlplusplus)
set_source_files_properties(settings.cpp PROPERTIES
                            COMPILE_DEFINITIONS "MINIREDIS_VERSION=\"${PROJECT_VERSION}\"")
