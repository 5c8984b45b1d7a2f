// A filter's kernels with its model's programs compiled in.
#pragma once

#include "src/backends/cuda/runtime.hpp"
#include "src/methods/moments/plan.hpp"

namespace momenta::detail {

struct CompiledModel {
  Owned<cudaLibrary_t, cudaLibraryUnload> library;
  LinkedKernels kernels;
};

/// One of linked_kernels.hpp.
struct KernelName {
  const char* name;
  std::type_index item;
};

/// If that fails it says so on standard error, once, and gives no kernels. So does setting
/// MOMENTA_INTERPRET, but silently.
CompiledModel compile_for_device(const MomentPlan& plan, std::span<const KernelName> wanted,
                                 int device);

}  // namespace momenta::detail
