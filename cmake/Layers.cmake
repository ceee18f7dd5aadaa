# The sanitized build is barely optimized, so much of its time would go to parsing headers. The other
# builds do without, and so notice a missing #include.
function(miniredis_precompile target)
  if(MINIREDIS_SANITIZE)
    target_precompile_headers(
      ${target} PRIVATE <algorithm> <array> <bitset> <charconv> <cmath> <deque> <functional> <list>
      <map> <memory> <optional> <set> <span> <string> <unordered_map> <unordered_set> <variant>
      <vector> ${ARGN})
  endif()
endfunction()

# One library a folder: every source file below the calling folder belongs to it.
function(miniredis_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "EXCEPT")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *.cpp)
  if(layer_EXCEPT)
    list(REMOVE_ITEM sources ${layer_EXCEPT})
  endif()
  add_library(miniredis_${name} STATIC ${sources})
  target_include_directories(miniredis_${name} PUBLIC "${PROJECT_SOURCE_DIR}")

  if(MINIREDIS_SANITIZE)
    # The fuzzers are steered by the coverage of the product alone.
    target_compile_options(miniredis_${name} PRIVATE -fsanitize=fuzzer-no-link)
    # Optimizing pays for itself only where tests spend their time and headers are light.
    if(name MATCHES "^(store|protocol)$")
      target_compile_options(miniredis_${name} PRIVATE -O1)
    endif()
    miniredis_precompile(miniredis_${name} <fmt/format.h>)
  endif()
endfunction()
