cmake_minimum_required(VERSION 3.25)
project(miniredis VERSION 0.1.0 LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")

include(BuildOptions)
include(Layers)

if(POLICY CMP0167)
  cmake_policy(SET CMP0167 NEW) # Boost's own files describe it.
endif()
find_package(Boost 1.74 REQUIRED COMPONENTS context)

add_subdirectory(base)
add_subdirectory(protocol)
add_subdirectory(store)
add_subdirectory(config)
add_subdirectory(keyspace)
add_subdirectory(commands)
add_subdirectory(actors)
add_subdirectory(packaging)

if(MINIREDIS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
