# A project outside the checkout. It finds momenta installed, or fetches it from `url`.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(url)
  include(FetchContent)
  FetchContent_Declare(momenta GIT_REPOSITORY ${url} GIT_TAG ${tag})
  FetchContent_MakeAvailable(momenta)
else()
  find_package(momenta 0.1 REQUIRED)
endif()

add_executable(study study.cpp)
target_link_libraries(study PRIVATE momenta::momenta)

if(NOT url)
  add_executable(program program.cpp)
  target_link_libraries(program PRIVATE momenta::cli)
endif()

# A model needs no CUDA compiler, but may be compiled by one.
if(TARGET momenta::cuda)
  set(CMAKE_CUDA_ARCHITECTURES 80)
  enable_language(CUDA)
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
  configure_file(program.cpp program.cu COPYONLY)
  add_executable(program_on_gpu ${PROJECT_BINARY_DIR}/program.cu)
  set_target_properties(program_on_gpu PROPERTIES CUDA_STANDARD 20)
  target_include_directories(program_on_gpu PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(program_on_gpu PRIVATE -Werror=cross-execution-space-call)
  target_link_libraries(program_on_gpu PRIVATE momenta::cli momenta::cuda)
endif()
