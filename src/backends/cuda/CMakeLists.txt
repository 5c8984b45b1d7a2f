# The kernels that a model's programs are linked to at run time. Intermediate code for the oldest
# architecture serves all later ones.
set(linked_kernels "${CMAKE_CURRENT_BINARY_DIR}/linked_kernels.fatbin")
set(linked_source "${PROJECT_SOURCE_DIR}/src/methods/linked_kernels.cu")
add_custom_command(OUTPUT ${linked_kernels}
  COMMAND ${CMAKE_CUDA_COMPILER} -std=c++20 -fatbin -rdc=true -gencode arch=compute_75,code=lto_75
          --expt-relaxed-constexpr -Werror=cross-execution-space-call -MD -MF ${linked_kernels}.d
          -I${PROJECT_SOURCE_DIR} -I${PROJECT_SOURCE_DIR}/include
          ${linked_source} -o ${linked_kernels}
  DEPENDS ${linked_source} DEPFILE ${linked_kernels}.d VERBATIM)
set_source_files_properties(toolchain.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  OBJECT_DEPENDS ${linked_kernels} COMPILE_DEFINITIONS MOMENTA_LINKED_KERNELS="${linked_kernels}")

# Its own target, so that only its users need the CUDA runtime. libraries.cpp loads the rest of the
# toolkit when it is first needed.
set_source_files_properties(libraries.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  COMPILE_DEFINITIONS MOMENTA_TOOLKIT_LIBRARIES="${CUDAToolkit_LIBRARY_DIR}")
get_property(method_sources GLOBAL PROPERTY MOMENTA_CUDA_SOURCES)
add_library(momenta_cuda STATIC
  compiled_model.cpp cuda_engine.cu disk_cache.cpp libraries.cpp runtime.cpp solver.cpp toolchain.cpp
  ${method_sources})
add_library(momenta::cuda ALIAS momenta_cuda)
momenta_own_target(momenta_cuda)
set_target_properties(momenta_cuda PROPERTIES EXPORT_NAME cuda CUDA_RUNTIME_LIBRARY None)
target_link_libraries(momenta_cuda PUBLIC momenta::momenta PRIVATE CUDA::toolkit ${CMAKE_DL_LIBS}
  $<IF:$<STREQUAL:${CMAKE_CUDA_RUNTIME_LIBRARY},Static>,CUDA::cudart_static,CUDA::cudart>)
target_link_options(momenta_cuda INTERFACE "LINKER:-u,momenta_cuda_linked")
