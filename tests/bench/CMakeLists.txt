add_executable(respload respload.cpp)
target_include_directories(respload PRIVATE "${PROJECT_SOURCE_DIR}")
# Whatever the build type, the load generator must be cheaper than the server that it measures.
target_compile_options(respload PRIVATE -O2)
