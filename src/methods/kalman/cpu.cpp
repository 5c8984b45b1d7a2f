#include "kernels/scalar/dual.hpp"
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/methods/kalman/job.hpp"
#include "src/methods/kalman/schedule.hpp"

namespace momenta::detail {
namespace {

template <class Real>
void run_kalman_tiles(const KalmanJob& job, const Execution& execution) {
  const LinearModel model = job.plan->view(kInPlace, job.integration);
  Batch batch = job.batch;
  const std::size_t rows = batch.first_output[batch.runs];
  const Scratch regressions(
      job.smooths ? sizeof(double) * rows * factored_size(2 * model.layout.states) : 0);
  if (job.smooths) batch.regressions = reinterpret_cast<double*>(regressions.get());
  const Tiling tiles{batch.runs};
  Watch watch(execution.progress, job.passes() * rows_of(batch, tiles));
  for_each_tile(
      tiles, execution.threads, watch,
      [&](Arena& arena) { return KalmanWorkspace<Real>(arena, model, job.smooths); },
      [&](KalmanWorkspace<Real>& w, CpuExecutor<> executor, std::size_t /*copy*/) {
        Tile& tile = executor.group.first;
        const std::size_t longest = rows_of(batch, tile);
        tile = tile.spread_over(kLanes<Real>);
        w.batch = batch;
        run_kalman(executor, w, longest);
      });
}

}  // namespace

template <>
void run_on_cpu(const KalmanJob& job, const Execution& execution) {
  if (job.batch.derivatives > 0) return run_kalman_tiles<dual::Dual<simd::Pack, 1>>(job, execution);
  run_kalman_tiles<simd::Pack>(job, execution);
}

}  // namespace momenta::detail
