// The moment filter on tiles of SIMD lanes.
#pragma once

#include "kernels/scalar/dual.hpp"
#include "kernels/schedule.hpp"
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/methods/moments/job.hpp"

namespace momenta::detail {

/// Each of `parts` is the job's batch, but for its derivatives and summaries.
template <class Real>
void filter_tiles(const MomentJob& job, std::span<const Batch> parts, const Execution& execution) {
  const Tiling tiles{.runs = job.batch.runs, .copies = parts.size()};
  Watch watch(execution.progress, rows_of(job.batch, tiles));
  const FilterPrograms programs = job.plan->view(kInPlace);
  for_each_tile(
      tiles, execution.threads, watch,
      [&](Arena& arena) { return Workspace<Real>(arena, programs, job.settings); },
      [&](Workspace<Real>& w, CpuExecutor& executor, std::size_t part) {
        const std::size_t longest = rows_of(job.batch, executor.run);
        executor.run = executor.run.spread_over(kLanes<Real>);
        std::fill_n(w.carried.data, w.carried.size, 0.0);
        Batch own = parts[part];
        with_queue<Real, CpuExecutor>({executor, job.settings.paired}, w.law.shape.states,
                                      [&](auto& queue) {
                                        for (Turn turn; turn.substep != Turn::kFinished;) {
                                          const std::size_t row = turn.row;
                                          turn = take_turn(queue, w, own, longest, turn);
                                          executor.report(static_cast<int>(turn.row - row));
                                        }
                                      });
      });
}

/// filter_tiles() on dual numbers, which has a translation unit of its own to build in parallel.
void differentiate_tiles(const MomentJob& job, const Execution& execution);

}  // namespace momenta::detail
