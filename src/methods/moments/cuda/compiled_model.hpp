// A filter's kernels with its model's programs compiled in.
#pragma once

#include "src/backends/cuda/runtime.hpp"
#include "src/methods/moments/plan.hpp"

namespace momenta::detail {

/// A kernel that is null is to be taken from the library's own, which interpret.
struct CompiledModel {
  Owned<cudaLibrary_t, cudaLibraryUnload> library;
  cudaKernel_t series = nullptr;
  cudaKernel_t run_on = nullptr;
  cudaKernel_t sweep = nullptr;
};

/// If that fails it says so on standard error, once, and gives no kernels. So does setting
/// MOMENTA_INTERPRET, but silently.
CompiledModel compile_for_device(const MomentPlan& plan, int device);

}  // namespace momenta::detail
