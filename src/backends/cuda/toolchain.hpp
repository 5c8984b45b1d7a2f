// From a model's source to code for a device, by NVRTC and nvJitLink. It needs no GPU.
#pragma once

#include <span>
#include <string>

namespace momenta::detail {

/// The source by itself. Throws as the next does.
std::string intermediate_code(const std::string& source, int architecture);

/// Those kernels of linked_kernels.cu, with the source linked in, for an architecture such as 80.
/// Throws BackendError, with the compiler's log.
std::string build_kernels(const std::string& source, std::span<const std::string> kernels,
                          int architecture);

/// All else that the result depends on.
std::string toolchain_identity();

}  // namespace momenta::detail
