option(MINIREDIS_TESTS "Build the tests and the benchmark tools" OFF)
option(MINIREDIS_WERROR "Treat compiler warnings as errors" OFF)
option(MINIREDIS_SANITIZE "Build with Clang's ASan, UBSan and libFuzzer, and without jemalloc" OFF)
option(MINIREDIS_SANITIZE_THREADS "Build with ThreadSanitizer, and without jemalloc" OFF)
set(MINIREDIS_BATCH_SIZE 10 CACHE STRING "Most files to compile as one; 0 takes each alone")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Without this setting it keeps nothing that uses a precompiled header.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros "${CCACHE}")
endif()

# A failed assertion names its file as the project does, wherever it was built.
add_compile_options("-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=")

# Tables are written with designated initializers that leave defaults out.
add_compile_options(-Wall -Wextra -Wshadow -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 reports overlaps that cannot happen in std::string's operator+ (GCC bug 105329).
  add_compile_options(-Wno-restrict)
else()
  # Clang blames std::stable_sort's callers for a deprecated function inside libstdc++ 12.
  add_compile_options(-Wno-deprecated-declarations)
endif()
if(MINIREDIS_WERROR)
  add_compile_options(-Werror)
endif()

if(MINIREDIS_SANITIZE)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    message(FATAL_ERROR "MINIREDIS_SANITIZE needs Clang, for libFuzzer")
  endif()
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_compile_definitions(MINIREDIS_COSTLY_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

if(MINIREDIS_SANITIZE_THREADS)
  add_compile_options(-fsanitize=thread)
  add_compile_definitions(MINIREDIS_COSTLY_ASSERTIONS MINIREDIS_SANITIZE_THREADS)
  add_link_options(-fsanitize=thread)
endif()
