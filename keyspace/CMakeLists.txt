find_package(PkgConfig REQUIRED)
pkg_check_modules(lua REQUIRED lua5.1 lua5.1-cjson lua5.1-bitop)
find_package(OpenSSL REQUIRED)
find_library(MSGPUCK_LIBRARY msgpuck REQUIRED)

miniredis_layer(keyspace)
miniredis_precompile(miniredis_keyspace config/settings.hpp keyspace/core/call.hpp
                     keyspace/core/clients.hpp keyspace/core/error_replies.hpp store/store.hpp)
target_link_libraries(miniredis_keyspace PUBLIC miniredis_protocol miniredis_store miniredis_config)
target_link_libraries(miniredis_keyspace PRIVATE OpenSSL::Crypto ${MSGPUCK_LIBRARY})

# Lua is linked statically, so that scripting/lua/long_strings.cpp can stand in for a part of it.
target_include_directories(miniredis_keyspace SYSTEM PRIVATE ${lua_INCLUDE_DIRS})
foreach(name lua5.1-cjson lua5.1-bitop lua5.1)
  find_library(${name}_ARCHIVE lib${name}.a HINTS ${lua_LIBRARY_DIRS} REQUIRED)
  target_link_libraries(miniredis_keyspace PRIVATE ${${name}_ARCHIVE})
endforeach()
target_link_options(miniredis_keyspace INTERFACE LINKER:--wrap=luaS_newlstr)

# Unoptimized and traced, its loops over all slots would take most of the cluster fuzzer's time.
if(MINIREDIS_SANITIZE)
  set_source_files_properties(
    cluster/membership/cluster_map.cpp PROPERTIES COMPILE_OPTIONS
                                                  "-O2;-fno-sanitize-coverage=trace-cmp")
endif()
