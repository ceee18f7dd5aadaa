find_package(fmt REQUIRED)

miniredis_layer(protocol)
target_link_libraries(miniredis_protocol PUBLIC miniredis_base fmt::fmt)
