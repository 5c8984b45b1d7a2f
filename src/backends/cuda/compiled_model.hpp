// A filter's kernels with its model's programs compiled in.
#pragma once

#include <span>

#include "src/backends/cuda/runtime.hpp"

namespace momenta::detail {

struct CompiledModel {
  Owned<cudaLibrary_t, cudaLibraryUnload> library;
  LinkedKernels kernels;
};

/// One of src/methods/linked_kernels.cu.
struct KernelName {
  const char* name;
  std::type_index item;
};

#define MOMENTA_NAMED(name, ...) KernelName{#name, typeid(__VA_ARGS__)},

/// From what source_of() gives. If that fails it says so on standard error, once, and gives no
/// kernels. So does setting MOMENTA_INTERPRET, but silently.
CompiledModel compile_for_device(const std::string& source, std::span<const KernelName> wanted,
                                 int device);

}  // namespace momenta::detail
