// Whether a GPU would finish a batch sooner than the CPU. The CPU's figure is measured; the GPU's
// are estimates from published ones, which bench/gpu-report is there to check.
#pragma once

#include <cstddef>

#include "momenta/model.hpp"

namespace momenta::detail {

inline constexpr double kLaunchSeconds = 5e-6;

/// A row's data, and its mean, covariance and log-likelihood.
inline double stored_bytes(const ModelInfo& info) {
  return 8.0 * (2 + info.observations + info.inputs + info.states * (1 + info.states));
}

/// What one run and row of some work takes.
struct RowCost {
  double flops = 0;            ///< 0 for work that is not yet fit for a GPU.
  double bytes = 0;            ///< Between the host and the device.
  double launch_seconds = 0;   ///< On the host, however few the runs.
  double compile_seconds = 0;  ///< Once, if the model is not in the cache.
};

struct Workload {
  std::size_t runs = 0;
  double rows = 0;  ///< Of an average run, in all passes over it.
  RowCost row{};
  bool needs_gpu = false;  ///< Whether to take any GPU that works, as data on one does.
};

/// `threads` is as in Execution. With an infinite `gpu_flops_per_second`, whether any GPU could be.
bool gpu_is_faster(const Workload& workload, int threads, double gpu_flops_per_second);

}  // namespace momenta::detail
