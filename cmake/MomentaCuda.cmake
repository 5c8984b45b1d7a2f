# Turns the CUDA language on.

if(NOT CMAKE_CUDA_ARCHITECTURES AND "$ENV{CUDAARCHS}" STREQUAL "")
  # Code for 80 also runs on 86 and 89. The PTX of 75 serves 110, which not every toolkit knows, and
  # that of 120 the devices to come.
  set(CMAKE_CUDA_ARCHITECTURES 75 80-real 90-real 100-real 120)
endif()
enable_language(CUDA)
find_package(CUDAToolkit 12.8 REQUIRED)

# An installed program finds a shared runtime where the build did.
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_CUDA_RUNTIME_LIBRARY STREQUAL "Static")
  list(APPEND CMAKE_INSTALL_RPATH ${CUDAToolkit_LIBRARY_DIR})
endif()

# CMake before 3.25.2 does not know that nvcc has C++20.
if(NOT CMAKE_CUDA20_STANDARD_COMPILE_OPTION)
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20 CACHE INTERNAL "")
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20 CACHE INTERNAL "")
endif()
set(CMAKE_CUDA_STANDARD 20)
