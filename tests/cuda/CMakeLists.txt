# The CUDA back end's own source, built for Thrust's host system against the stand-in.
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_path(LAPACKE_INCLUDE_DIR lapacke.h REQUIRED)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_library(BLAS_LIBRARY blas REQUIRED)

set(cuda_source "${PROJECT_SOURCE_DIR}/src/backends/cuda")
get_property(includes GLOBAL PROPERTY MOMENTA_CUDA_SOURCES)
list(TRANSFORM includes REPLACE ".+" "#include \"\\0\"")
list(JOIN includes "\n" includes)
file(CONFIGURE OUTPUT methods_on_host.inc CONTENT "${includes}\n")
add_library(momenta_cuda_on_host OBJECT
  engine_on_host.cpp ${cuda_source}/runtime.cpp ${cuda_source}/solver.cpp
  ${cuda_source}/compiled_model.cpp ${cuda_source}/disk_cache.cpp
  stand_in_runtime.cpp stand_in_solver.cpp stand_in_toolchain.cpp)
momenta_own_target(momenta_cuda_on_host)
set_source_files_properties(engine_on_host.cpp stand_in_toolchain.cpp
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_DEFINITIONS MOMENTA_HOST_COMPILER="${CMAKE_CXX_COMPILER}")
target_include_directories(momenta_cuda_on_host PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(momenta_cuda_on_host PRIVATE -O1)
target_compile_definitions(momenta_cuda_on_host
  PUBLIC MOMENTA_STAND_IN THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_include_directories(momenta_cuda_on_host SYSTEM
  PUBLIC ${MOMENTA_CUDA_HEADERS} ${MOMENTA_CUDA_HEADERS}/cccl
  PRIVATE ${LAPACKE_INCLUDE_DIR})
target_link_libraries(momenta_cuda_on_host
  PUBLIC momenta::momenta PRIVATE OpenMP::OpenMP_CXX ${LAPACKE_LIBRARY} ${BLAS_LIBRARY} ${CMAKE_DL_LIBS})

# The stand-in has a device, so `auto` takes the CUDA executor in this program.
add_executable(momenta-cuda-on-host ${PROJECT_SOURCE_DIR}/src/cli/main.cpp)
momenta_own_target(momenta-cuda-on-host)
set_target_properties(momenta-cuda-on-host PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
target_link_libraries(momenta-cuda-on-host PRIVATE momenta_cuda_on_host momenta::cli)

add_library(parity_tests OBJECT parity_test.cpp)
momenta_test_code(parity_tests momenta_reference)

momenta_test(cuda_on_host_tests PREFIX OnHost.
  SOURCES compiled_test.cpp engine_test.cpp primitives_on_host.cpp stand_in_test.cpp
  LIBRARIES parity_tests momenta_cuda_on_host momenta_reference)

add_test(NAME GpuReport.GoesOnAfterACrash COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-report)

if(MOMENTA_CUDA)
  momenta_test(device_tests SOURCES $<TARGET_OBJECTS:parity_tests> primitives.cu PREFIX OnDevice.
    LIBRARIES momenta::cuda momenta_reference)
  set_target_properties(device_tests PROPERTIES CUDA_RUNTIME_LIBRARY None)

  momenta_test(toolchain_tests SOURCES toolchain_test.cpp LIBRARIES momenta::cuda)
  target_compile_definitions(toolchain_tests PRIVATE MOMENTA_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")

  add_library(host_call OBJECT EXCLUDE_FROM_ALL host_call.cu)
  momenta_own_target(host_call)
  target_include_directories(host_call PRIVATE "${PROJECT_SOURCE_DIR}/include")
  add_test(NAME Nvcc.RefusesAHostCallFromAKernel
    COMMAND ${CMAKE_COMMAND} --build ${PROJECT_BINARY_DIR} --target host_call)
  set_tests_properties(Nvcc.RefusesAHostCallFromAKernel PROPERTIES
    PASS_REGULAR_EXPRESSION "error[^\n]*calling a __host__ function")
endif()
