#include "kernels/scalar/dual.hpp"
#include "src/backends/cuda/batch_slice.hpp"
#include "src/backends/cuda/cuda_executor.hpp"
#include "src/methods/kalman/job.hpp"
#include "src/methods/kalman/schedule.hpp"

namespace momenta::detail {
namespace {

template <class Real>
void run_kalman_chunks(const KalmanJob& job, CudaDevice& device) {
  constexpr double kRowsInAFlow = 20;  // A row that works out a new flow costs about so many more.
  const Layout& layout = job.plan->layout;
  const int d = layout.states;
  const auto make = [&](Transfers& transfers, const Chunk& chunk) {
    const LinearModel model = job.plan->view(transfers.uploader(), job.integration);
    auto w = transfers.lay_out(
        chunk, [&](Arena& arena) { return KalmanWorkspace<Real>(arena, model, job.smooths); });
    w.batch = place_batch(transfers, job.batch, job.memory, chunk, layout,
                          {std::size_t(factored_size(d)), std::size_t(w.carried.size)});
    if (job.smooths)
      w.batch.regressions =
          transfers.scratch<double>(output_rows(job.batch, chunk) * factored_size(2 * d));
    return w;
  };
  run_schedule(
      device,
      {job.batch.runs, job.passes() * longest_run(job.batch), kRowsInAFlow * kalman_flops(d)}, {},
      make, [&](CudaExecutor& executor, auto& w, const Chunk& chunk) {
        run_kalman(executor, w, longest_run(job.batch, chunk.first, chunk.runs));
      });
}

}  // namespace

template <>
void run_on_cuda(const KalmanJob& job, CudaDevice& device) {
  if (job.batch.derivatives > 0) return run_kalman_chunks<dual::Dual<double, 1>>(job, device);
  run_kalman_chunks<double>(job, device);
}

}  // namespace momenta::detail
