#include "src/backends/cuda/compiled_model.hpp"

#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>

#include "src/backends/cuda/disk_cache.hpp"
#include "src/backends/cuda/toolchain.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

CompiledModel compile_for_device(const std::string& source, std::span<const KernelName> wanted,
                                 int device) {
  static std::mutex lock;
  static std::map<std::string, std::string> built;             // Empty after a failure.
  if (std::getenv("MOMENTA_INTERPRET") != nullptr) return {};  // NOLINT(concurrency-mt-unsafe)
  std::vector<std::string> kernels;
  for (const KernelName& kernel : wanted) kernels.emplace_back(kernel.name);
  const int architecture = 10 * attribute(cudaDevAttrComputeCapabilityMajor, device) +
                           attribute(cudaDevAttrComputeCapabilityMinor, device);
  const std::string key =
      words(toolchain_identity(), ", sm_", architecture, ", ", kernels[0], "\n", source);

  const std::lock_guard guard(lock);
  const auto [entry, is_new] = built.try_emplace(key);
  std::string& code = entry->second;
  try {
    if (is_new)
      code = cached_on_disk(cache_folder(), key,
                            [&] { return build_kernels(source, kernels, architecture); });
    if (code.empty()) return {};
    CompiledModel model;
    cudaLibrary_t library = nullptr;
    MOMENTA_CALL(cudaLibraryLoadData, &library, code.data(), nullptr, nullptr, 0, nullptr, nullptr,
                 0);
    model.library.reset(library);
    for (const auto& [name, item] : wanted)
      MOMENTA_CALL(cudaLibraryGetKernel, &model.kernels[item], library, name);
    return model;
  } catch (const BackendError& error) {
    code.clear();
    std::fprintf(stderr,
                 "momenta: the model could not be compiled for the GPU, so it is interpreted, "
                 "which is slower: %s\n",
                 error.what());
    return {};
  }
}

}  // namespace momenta::detail
