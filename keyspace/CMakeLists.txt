find_package(PkgConfig REQUIRED)
pkg_check_modules(lua REQUIRED IMPORTED_TARGET lua5.1 lua5.1-cjson lua5.1-bitop)
find_package(OpenSSL REQUIRED)
find_library(MSGPUCK_LIBRARY msgpuck REQUIRED)

miniredis_layer(keyspace)
target_link_libraries(miniredis_keyspace PUBLIC miniredis_protocol miniredis_store miniredis_config)
target_link_libraries(miniredis_keyspace PRIVATE PkgConfig::lua OpenSSL::Crypto ${MSGPUCK_LIBRARY})

# Unoptimized and traced, its loops over all slots would take most of the cluster fuzzer's time.
if(MINIREDIS_SANITIZE)
  set_source_files_properties(
    cluster/membership/cluster_map.cpp PROPERTIES COMPILE_OPTIONS
                                                  "-O2;-fno-sanitize-coverage=trace-cmp")
endif()
target_link_libraries(miniredis_keyspace PRIVATE miniredis_commands)
