find_package(doctest REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)

add_library(test_main OBJECT main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest)
target_compile_definitions(test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)

# tests/LAYER/ becomes the program LAYER_tests.
function(miniredis_tests layer)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.cpp)
  add_executable(${layer}_tests ${sources})
  target_link_libraries(${layer}_tests PRIVATE test_main ${ARGN} ${RAPIDCHECK})
  # Optimizing test code takes far longer than running it unoptimized.
  target_compile_options(${layer}_tests PRIVATE -O0)
  add_test(NAME ${layer} COMMAND ${layer}_tests WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endfunction()

miniredis_tests(protocol miniredis_protocol)
miniredis_tests(store miniredis_store)
miniredis_tests(config miniredis_config)

add_library(test_support STATIC support/fake_stream.cpp support/transcript.cpp)
target_link_libraries(test_support PUBLIC miniredis_actors doctest::doctest)
target_compile_options(test_support PRIVATE -O0)
miniredis_tests(keyspace test_support)
miniredis_tests(commands test_support)
miniredis_tests(actors test_support)
# For actors/failing_calls.cpp. Unlike a preloaded library, this goes in front of the sanitizers.
foreach(call access fchmod fchown flock fstat fsync mkostemp open read rename stat unlink write)
  target_link_options(actors_tests PRIVATE LINKER:--wrap=${call})
endforeach()

add_subdirectory(bench)
add_subdirectory(fuzz)
