#include "src/methods/moments/cpu.hpp"

namespace momenta::detail {

using simd::Pack;

template <>
void run_on_cpu(const MomentJob& job, const Execution& execution) {
  if (job.batch.derivatives > 0) return differentiate_tiles(job, execution);
  filter_tiles<Pack>(job, {&job.batch, 1}, execution);
}

template <>
void run_on_cpu(const QuadratureJob& job, const Execution& execution) {
  const Tables tables = HermiteTables::of(job.shape).view(kInPlace);
  const Tiling tiles{job.batch.runs};
  Watch watch(execution.progress, tiles.count());
  for_each_tile(
      tiles, execution.threads, watch,
      [&](Arena& arena) { return RuleWorkspace<Pack>(arena, job.shape, tables, job.settings); },
      [&](RuleWorkspace<Pack>& w, CpuExecutor<> tile, std::size_t /*copy*/) {
        w.batch = job.batch;
        with_axes<Pack>(job.shape.states, tile, [&](auto& executor) { make_rules(executor, w); });
        tile.report(1);
      });
}

}  // namespace momenta::detail
