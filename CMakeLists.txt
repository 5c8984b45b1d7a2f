cmake_minimum_required(VERSION 3.22)
project(momenta VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "The moment filter, batched over SIMD lanes or a GPU")

option(MOMENTA_CUDA "Build the CUDA back end, and link it into the program" OFF)
option(MOMENTA_MPI "Let the program spread a study over MPI processes" OFF)
option(MOMENTA_FILTER_ONLY "Leave out fit, study and the command line, and what they need" OFF)
option(MOMENTA_TESTS "Build the tests" OFF)
option(MOMENTA_BENCHMARKS "Build the benchmarks and the paper's experiments" OFF)
option(MOMENTA_WERROR "Treat warnings as errors" OFF)
set(MOMENTA_MARCH "native" CACHE STRING "-march for the CPU executor; empty for the compiler's own")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}/cmake")
include(MomentaFlags)

add_subdirectory(src)
if(MOMENTA_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(MOMENTA_BENCHMARKS)
  add_subdirectory(bench)
endif()
