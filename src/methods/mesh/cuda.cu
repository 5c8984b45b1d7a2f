// Each group is a batch of its own, whose transitions the host makes.
#include "src/backends/cuda/batch_slice.hpp"
#include "src/backends/cuda/cuda_executor.hpp"
#include "src/methods/mesh/schedule.hpp"

namespace momenta::detail {
namespace {

void sweep_group(const MeshJob& job, const MeshGroup& group, CudaDevice& device) {
  constexpr double kFlopsAtANode = 300;  // Of the sensor's bounds, or of a product's band.
  const int size = group.grid->size();
  GroupOnHost<double> host{job, group};
  const auto make = [&](Transfers& transfers, const Chunk& chunk) {
    const Mesh mesh = host.mesh.view(transfers.uploader());
    const SensorPrograms sensor = job.plan->view(transfers.uploader());
    auto w = transfers.lay_out(chunk, [&](Arena& arena) {
      return MeshWorkspace<double>(arena, mesh, host.mesh.room(), sensor, job.settings(group));
    });
    w.batch = place_batch(transfers, group.batch, job.memory, chunk, job.plan->layout,
                          {std::size_t(size), std::size_t(w.carried.size)});
    return w;
  };
  run_schedule(
      device,
      {group.batch.runs, job.passes() * group.timeline.times.size(), kFlopsAtANode * size, size},
      {}, make, [&](CudaExecutor& executor, auto& w, const Chunk& chunk) {
        // A chunk may be tried again in halves.
        std::ranges::fill(group.gradients.subspan(chunk.first * job.by.size()), 0.0);
        MeshSweep(executor, w, host, chunk.first, chunk.runs).run();
      });
  if (group.needs != nullptr) *group.needs = host.transitions.needs();
}

}  // namespace

template <>
void run_on_cuda(const MeshJob& job, CudaDevice& device) {
  for (const MeshGroup& group : job.groups) sweep_group(job, group, device);
}

}  // namespace momenta::detail
