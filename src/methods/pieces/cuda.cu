// A filter in pieces on a GPU.
#include "kernels/pieces/filter.hpp"
#include "src/backends/cuda/batch_slice.hpp"
#include "src/backends/cuda/device.hpp"
#include "src/backends/cuda/launch.hpp"
#include "src/methods/pieces/job.hpp"

namespace momenta::detail {
namespace {

/// A thread filters a whole run, in memory of its own.
template <int D>
struct FilterPiecesOfRun {
  std::byte* memory;
  std::size_t bytes;
  PiecePrograms model;
  PieceSettings settings;
  Batch batch;

  MOMENTA_HD void operator()(std::size_t run) const {
    FilterPieces<double, D>::run(memory + run * bytes, model, settings, batch, run,
                                 [](int /*rows*/) {});
  }
};

template <int D>
struct PieceChunk {
  const PieceJob& job;
  BatchSlice slice;
  FilterPiecesOfRun<D> kernel{};

  void place(Transfers& transfers) {
    const std::size_t law_size = job.settings.law_size(D);
    const PiecePrograms programs = job.plan->view(transfers.uploader());
    const std::size_t bytes = FilterPieces<double, D>::bytes(programs, job.settings);
    kernel = {transfers.scratch<std::byte>(slice.runs() * bytes), bytes, programs, job.settings,
              slice.place(transfers, programs.layout, law_size, law_size)};
  }

  void run(CudaDevice& device, Watch& watch) {
    launch_threads(device.stream(), slice.runs(), kernel);
    watch.report(slice.runs() * slice.longest());
  }
};

}  // namespace

template <>
void run_on_cuda(const PieceJob& job, CudaDevice& device) {
  with_states(job.plan->layout.states, [&](auto states) {
    device.in_chunks(
        job.batch.runs, longest_run(job.batch), [&](std::size_t first, std::size_t runs) {
          return PieceChunk<decltype(states)::value>{job, {job.batch, job.memory, first, runs}};
        });
  });
}

}  // namespace momenta::detail
