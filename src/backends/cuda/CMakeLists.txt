# Its own target, since merely loading cuSOLVER and cuBLAS costs 0.4 s and 260 MB.
add_library(momenta_cuda STATIC cuda_engine.cu runtime.cpp solver.cpp)
add_library(momenta::cuda ALIAS momenta_cuda)
momenta_own_target(momenta_cuda)
set_target_properties(momenta_cuda PROPERTIES EXPORT_NAME cuda CUDA_RUNTIME_LIBRARY None)
target_compile_options(momenta_cuda PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr>)
target_link_libraries(momenta_cuda PUBLIC momenta::momenta PRIVATE CUDA::cusolver CUDA::cublas CUDA::cudart)
target_link_options(momenta_cuda INTERFACE "LINKER:-u,momenta_cuda_linked")
