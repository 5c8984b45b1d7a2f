#include "src/backends/cost.hpp"

#include <omp.h>

#include <algorithm>

namespace momenta::detail {

bool gpu_is_faster(const Workload& workload, int threads, double gpu_flops_per_second) {
  constexpr double kCoreFlops = 12e9;    // A second: docs/performance.md's times over their counts.
  constexpr double kThreadFlops = 2e8;   // Of one GPU thread, which waits for each result.
  constexpr double kBusBytes = 8e9;      // A second, to and from pageable memory.
  constexpr double kStartSeconds = 1.5;  // For a context, and for loading the libraries.
  if (workload.needs_gpu) return true;
  const RowCost& row = workload.row;
  const auto runs = static_cast<double>(workload.runs);
  const double cores = threads > 0 ? threads : omp_get_max_threads();
  const double on_cpu = runs * row.flops / (cores * kCoreFlops);
  const double on_gpu = row.launch_seconds + runs * row.bytes / kBusBytes +
                        row.flops * std::max(1 / kThreadFlops, runs / gpu_flops_per_second);
  return workload.rows * (on_cpu - on_gpu) > kStartSeconds + row.compile_seconds;
}

}  // namespace momenta::detail
