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
void filter_piece_chunks(const PieceJob& job, CudaDevice& device) {
  const std::size_t rows = longest_run(job.batch);
  device.in_chunks({job.batch.runs, rows}, [&](Transfers& transfers, const Chunk& chunk) {
    const std::size_t law_size = job.settings.law_size(D);
    const PiecePrograms programs = job.plan->view(transfers.uploader());
    const std::size_t bytes = FilterPieces<double, D>::bytes(programs, job.settings);
    const FilterPiecesOfRun<D> kernel{transfers.scratch<std::byte>(chunk.runs * bytes), bytes,
                                      programs, job.settings,
                                      place_batch(transfers, job.batch, job.memory, chunk,
                                                  programs.layout, {law_size, law_size})};
    return [&, kernel, chunk](Watch& watch) {
      launch_threads(device.stream(), chunk.runs, kernel);
      watch.report(chunk.runs * rows);
    };
  });
}

}  // namespace

template <>
void run_on_cuda(const PieceJob& job, CudaDevice& device) {
  with_states(job.plan->layout.states,
              [&](auto states) { filter_piece_chunks<decltype(states)::value>(job, device); });
}

}  // namespace momenta::detail
