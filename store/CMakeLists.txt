find_package(PkgConfig REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(lzf REQUIRED IMPORTED_TARGET liblzf)
pkg_check_modules(isal REQUIRED IMPORTED_TARGET libisal)

miniredis_layer(store)
target_link_libraries(miniredis_store PUBLIC miniredis_base)
target_link_libraries(miniredis_store PRIVATE PkgConfig::xxhash PkgConfig::lzf PkgConfig::isal)

# zstd keeps its tables small only through calls that it allows to those who link it statically.
find_library(ZSTD_ARCHIVE libzstd.a REQUIRED)
target_link_libraries(miniredis_store PRIVATE ${ZSTD_ARCHIVE})
target_compile_definitions(miniredis_store PRIVATE ZSTD_STATIC_LINKING_ONLY ZDICT_STATIC_LINKING_ONLY)

# The sanitizers bring an allocator of their own.
if(NOT MINIREDIS_SANITIZE AND NOT MINIREDIS_SANITIZE_THREADS)
  pkg_check_modules(jemalloc REQUIRED IMPORTED_TARGET GLOBAL jemalloc)
  target_link_libraries(miniredis_store PUBLIC PkgConfig::jemalloc)
  set_source_files_properties(allocator.cpp PROPERTIES COMPILE_DEFINITIONS MINIREDIS_JEMALLOC)
endif()
