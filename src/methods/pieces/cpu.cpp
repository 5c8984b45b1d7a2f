// A run at a time on each thread, with its pieces across the SIMD lanes.
#include <numeric>

#include "kernels/pieces/filter.hpp"
#include "kernels/scalar/pack_functions.hpp"
#include "src/backends/cpu/cpu_threads.hpp"
#include "src/methods/pieces/job.hpp"

namespace momenta::detail {

template <>
void run_on_cpu(const PieceJob& job, const Execution& execution) {
  const Batch& rows = job.batch;
  const PiecePrograms programs = job.plan->view(kInPlace);
  const int team = team_for(rows.runs, execution.threads);
  Watch watch(execution.progress, std::reduce(rows.row_count, rows.row_count + rows.runs));
  with_states(programs.layout.states, [&](auto states) {
    using Filter = FilterPieces<simd::Pack, states()>;
    std::vector<Scratch> memory;
    memory.reserve(team);
    for (int thread = 0; thread < team; ++thread)
      memory.emplace_back(Filter::bytes(programs, job.settings));
    in_parallel(rows.runs, team, watch, [&](std::size_t run, int thread) {
      Filter::run(memory[thread].get(), programs, job.settings, job.batch, run,
                  [&](int done) { watch.report(done); });
    });
  });
}

}  // namespace momenta::detail
