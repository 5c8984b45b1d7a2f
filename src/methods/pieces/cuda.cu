// A filter in pieces on a GPU.
#include "src/backends/cuda/batch_slice.hpp"
#include "src/backends/cuda/compiled_model.hpp"
#include "src/methods/pieces/cuda_executor.hpp"
#include "src/methods/pieces/job.hpp"
#include "src/methods/pieces/schedule.hpp"

namespace momenta::detail {

template <>
void run_on_cuda(const PieceJob& job, CudaDevice& device) {
  using pieces::CudaPieces;
  constexpr double kFlopsOfAnEntry = 1e3;  // Of a piece, in a leg of a few steps.
  const int states = job.plan->shape.layout.states;
  const LinkedKernels& linked =
      device
          .kept_for(job.plan,
                    [&] {
                      return compile_for_device(job.plan->source(),
                                                std::array{MOMENTA_PIECE_KERNELS(MOMENTA_NAMED)},
                                                device.ordinal());
                    })
          .kernels;
  const Load load{.runs = job.batch.runs,
                  .rows = longest_run(job.batch),
                  .flops = kFlopsOfAnEntry * job.settings.cells * pieces::piece_size(states),
                  .most_runs = CudaPieces::kMostRuns};
  device.in_chunks(load, [&](Transfers& transfers, const Chunk& chunk) {
    const pieces::PieceModel model =
        job.plan->view(transfers.uploader(), transfers.keep(std::vector<Program>()));
    const Batch batch =
        place_batch(transfers, job.batch, job.memory, chunk, model.layout,
                    {job.settings.law_size(states), carried_size(job.settings, states)});
    auto& work =
        transfers.keep(pieces::PieceWork<double>{model, job.settings, batch, 0, chunk.runs});
    work.lay_out(
        [&]<class T>(T*& array, std::size_t count) { array = transfers.scratch<T>(count); });
    return [&, chunk, room = CudaPieces::place(transfers, work)](Watch& watch) {
      CudaPieces executor(device, watch, work, room, linked);
      pieces::Schedule(executor, work)(longest_run(job.batch, chunk.first, chunk.runs));
    };
  });
}

}  // namespace momenta::detail
