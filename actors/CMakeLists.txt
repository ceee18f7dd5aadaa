# runtime/ replaces CAF's scheduler and clock, whose interfaces change with each minor version.
find_package(CAF 0.17.6...<0.18 REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
find_library(SYSTEMD_LIBRARY NAMES systemd libsystemd.so.0 REQUIRED)

miniredis_layer(actors EXCEPT main.cpp)
target_link_libraries(miniredis_actors PUBLIC miniredis_commands CAF::core
                                       PRIVATE Boost::headers spdlog::spdlog CAF::openssl CAF::io
                                               OpenSSL::SSL ${SYSTEMD_LIBRARY})


add_executable(miniredis main.cpp)
target_link_libraries(miniredis PRIVATE miniredis_actors)
set_target_properties(miniredis PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
