# Settles MOMENTA_CUDA=AUTO. Each architecture takes minutes, so unless some are named it builds for
# this machine's GPUs, or with none for the oldest, which the driver translates for any later one.

# Sets `obstacle` to why there is no toolkit that will do, or else sets up the compiler.
function(momenta_find_toolkit)
  set(obstacle "" PARENT_SCOPE)
  find_package(CUDAToolkit 12.8 QUIET)
  if(NOT CUDAToolkit_FOUND OR NOT CUDAToolkit_NVCC_EXECUTABLE)
    set(obstacle "there is no CUDA toolkit of 12.8 or later" PARENT_SCOPE)
    return()
  endif()
  foreach(header cublas_v2.h cusolverDn.h nvJitLink.h nvrtc.h)
    find_file(MOMENTA_HAS_${header} ${header} HINTS ${CUDAToolkit_INCLUDE_DIRS})
    if(NOT MOMENTA_HAS_${header})
      set(obstacle "the CUDA toolkit has no ${header}" PARENT_SCOPE)
      return()
    endif()
  endforeach()

  set(architectures ${CMAKE_CUDA_ARCHITECTURES} $ENV{CUDAARCHS})
  set(trial "")
  if(NOT architectures)
    execute_process(COMMAND nvidia-smi --query-gpu=compute_cap --format=csv,noheader
      OUTPUT_VARIABLE capabilities ERROR_QUIET RESULT_VARIABLE failed)
    string(REPLACE "." "" capabilities "${capabilities}")
    string(REGEX MATCHALL "[0-9]+" architectures "${capabilities}")
    if(failed OR NOT architectures)
      set(architectures 75)
    endif()
    list(REMOVE_DUPLICATES architectures)
    list(TRANSFORM architectures REPLACE ".+" "-gencode=arch=compute_\\0,code=sm_\\0" OUTPUT_VARIABLE trial)
    set(CMAKE_CUDA_ARCHITECTURES ${architectures} PARENT_SCOPE)
  endif()

  # nvcc refuses a GPU that is too old or too new for it, and a host compiler that is too new.
  set(source "${PROJECT_BINARY_DIR}/CMakeFiles/trial.cu")
  file(WRITE ${source} "__global__ void kernel() {}\n")
  execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} -std=c++20 ${trial} -c ${source} -o ${source}.o
    OUTPUT_QUIET ERROR_VARIABLE complaint RESULT_VARIABLE failed)
  if(failed)
    set(obstacle "nvcc failed: ${complaint}" PARENT_SCOPE)
  elseif(NOT CMAKE_CUDA_COMPILER AND "$ENV{CUDACXX}" STREQUAL "")
    set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE} PARENT_SCOPE)
  endif()
endfunction()

momenta_find_toolkit()
if(obstacle)
  message(STATUS "Building for the CPU alone, as ${obstacle}")
  set(MOMENTA_CUDA OFF)
else()
  set(MOMENTA_CUDA ON)
endif()
