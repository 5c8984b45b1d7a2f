// No multiplication here is fused with an addition, so a seed gives the same paths with any number
// of lanes.
#include "kernels/scalar/wide.hpp"
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/backends/simulation_job.hpp"

namespace momenta::detail {
namespace {

template <class Value>
void draw_tiles(const SimulationPlan& plan, const Paths& paths, const Execution& execution) {
  const SamplingPrograms programs = plan.view(kInPlace);
  const Tiling tiles{paths.runs, kLanes<Value>};
  Watch watch(execution.progress, tiles.count());
  for_each_tile(
      tiles, execution.threads, watch,
      [&](Arena& arena) { return PathWorkspace<Value>(arena, programs); },
      [&](PathWorkspace<Value>& w, CpuExecutor<> executor, std::size_t /*copy*/) {
        w.paths = paths;
        draw_paths(executor, w);
      });
}

}  // namespace

// A path is one node, so only more paths can share the decoding of an instruction.
template <>
void run_on_cpu(const SimulationJob& job, const Execution& execution) {
  const auto& [plan, paths] = job;
  using Many = simd::Wide<4>;
  const auto team = static_cast<std::size_t>(team_for(paths.runs, execution.threads));
  if (paths.runs >= team * kLanes<Many>) return draw_tiles<Many>(plan, paths, execution);
  draw_tiles<simd::Wide<1>>(plan, paths, execution);
}

}  // namespace momenta::detail
