// The moment filter on tiles of SIMD lanes.
#pragma once

#include "kernels/scalar/dual.hpp"
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/methods/moments/job.hpp"
#include "src/methods/moments/schedule.hpp"

namespace momenta::detail {

static_assert(kMaxBasis <= lanewise::kMaxSize);

/// Each of `parts` is the job's batch, but for its derivatives and summaries.
template <class Real>
void filter_tiles(const MomentJob& job, std::span<const Batch> parts, const Execution& execution) {
  const Tiling tiles{.runs = job.batch.runs, .copies = parts.size()};
  Watch watch(execution.progress, rows_of(job.batch, tiles));
  const FilterPrograms programs = job.plan->view(kInPlace);
  for_each_tile(
      tiles, execution.threads, watch,
      [&](Arena& arena) { return Workspace<Real>(arena, programs, job.settings); },
      [&](Workspace<Real>& w, CpuExecutor<> tile, std::size_t part) {
        const std::size_t rows = rows_of(job.batch, tile.group.first);
        tile.group = {tile.group.first.spread_over(kLanes<Real>), job.settings.paired};
        std::fill_n(w.carried.data, w.carried.size, 0.0);
        w.batch = parts[part];
        with_axes<Real>(w.law.shape.states, tile,
                        [&](auto& executor) { moment_filter(executor, w, rows); });
      });
}

/// filter_tiles() on dual numbers, which has a translation unit of its own to build in parallel.
void differentiate_tiles(const MomentJob& job, const Execution& execution);

}  // namespace momenta::detail
