# NAME.cpp becomes the program fuzz_NAME, which scripts/fuzz runs. Without the sanitizers there is no
# libFuzzer, and the file is only compiled on request, so that the linter knows how.
function(miniredis_fuzzer name)
  if(MINIREDIS_SANITIZE)
    add_executable(fuzz_${name} ${name}.cpp)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT EXCLUDE_FROM_ALL ${name}.cpp)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE ${ARGN})
endfunction()

miniredis_fuzzer(resp miniredis_protocol)
miniredis_fuzzer(commands test_support)
miniredis_fuzzer(rdb miniredis_store)
miniredis_fuzzer(links miniredis_protocol)
miniredis_fuzzer(cluster test_support)
miniredis_fuzzer(config miniredis_config)
