#include "kernels/scalar/dual.hpp"
#include "src/backends/cuda/batch_slice.hpp"
#include "src/backends/cuda/cuda_executor.hpp"
#include "src/backends/cuda/device.hpp"
#include "src/methods/kalman/job.hpp"
#include "src/methods/kalman/schedule.hpp"

namespace momenta::detail {
namespace {

template <class Real>
struct KalmanChunk {
  const KalmanJob& job;
  BatchSlice slice;
  LinearModel model{};
  std::optional<KalmanWorkspace<Real>> w{};
  Batch batch{};

  void place(Transfers& transfers) {
    model = job.plan->view(transfers.uploader(), job.integration);
    const int d = model.layout.states;
    w = transfers.lay_out(slice.runs(), 1, [&](Arena& arena) {
      return KalmanWorkspace<Real>(arena, model, job.smooths);
    });
    batch = slice.place(transfers, model.layout, factored_size(d), w->carried.size);
    if (job.smooths)
      batch.regressions = transfers.scratch<double>(slice.outputs() * factored_size(2 * d));
  }

  void run(CudaDevice& device, Watch& watch) {
    CudaExecutor executor{device.stream(), slice.runs(), watch};
    run_kalman(executor, model, *w, batch, slice.longest());
  }
};

template <class Real>
void run_kalman_chunks(const KalmanJob& job, CudaDevice& device) {
  device.in_chunks(job.batch.runs, job.passes() * longest_run(job.batch),
                   [&](std::size_t first, std::size_t runs) {
                     return KalmanChunk<Real>{job, {job.batch, job.memory, first, runs}};
                   });
}

}  // namespace

template <>
void run_on_cuda(const KalmanJob& job, CudaDevice& device) {
  if (job.batch.derivatives > 0) return run_kalman_chunks<dual::Dual<double, 1>>(job, device);
  run_kalman_chunks<double>(job, device);
}

}  // namespace momenta::detail
