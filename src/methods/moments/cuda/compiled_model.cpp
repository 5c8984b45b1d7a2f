#include "src/methods/moments/cuda/compiled_model.hpp"

#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>

#include "src/backends/cuda/disk_cache.hpp"
#include "src/backends/cuda/toolchain.hpp"
#include "src/methods/moments/source.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

CompiledModel compile_for_device(const MomentPlan& plan, int device) {
  static std::mutex lock;
  static std::map<std::string, std::string> built;             // Empty after a failure.
  if (std::getenv("MOMENTA_INTERPRET") != nullptr) return {};  // NOLINT(concurrency-mt-unsafe)
  const bool one_state = plan.shape.states == 1;
  const auto kernels = one_state ? std::vector<std::string>{"momenta_series"}
                                 : std::vector<std::string>{"momenta_run_on", "momenta_sweep"};
  const int architecture = 10 * attribute(cudaDevAttrComputeCapabilityMajor, device) +
                           attribute(cudaDevAttrComputeCapabilityMinor, device);
  const std::string source = source_of(plan);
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
    MOMENTA_CALL(cudaLibraryGetKernel, one_state ? &model.series : &model.run_on, library,
                 kernels[0].c_str());
    if (!one_state) MOMENTA_CALL(cudaLibraryGetKernel, &model.sweep, library, kernels[1].c_str());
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
