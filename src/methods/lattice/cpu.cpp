// Runs take a thread each, and a run's nodes fill the lanes.
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/methods/lattice/carrier.hpp"

namespace momenta::detail {

template <>
void run_on_cpu(const LatticeJob& job, const Execution& execution) {
  Watch watch(execution.progress, job.runs);
  in_parallel(job.runs, team_for(job.runs, execution.threads), watch,
              [&](std::size_t run, int /*thread*/) {
                lattice::LaneCarrier<simd::Pack> carrier(job, watch);
                job.work(run, carrier);
                watch.report(1);
              });
}

}  // namespace momenta::detail
