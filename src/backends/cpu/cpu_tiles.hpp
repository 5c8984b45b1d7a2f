// Spreads tiles of runs over OpenMP threads.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/scalar/dual.hpp"
#include "kernels/scalar/pack_functions.hpp"
#include "kernels/schedule.hpp"
#include "src/backends/cpu/cpu_executor.hpp"
#include "src/backends/cpu/cpu_threads.hpp"
#include "src/backends/engine.hpp"

namespace momenta::detail {

inline constexpr std::size_t kTileRuns = simd::Pack::kLanes;

inline std::size_t tile_count(std::size_t runs) { return (runs + kTileRuns - 1) / kTileRuns; }

inline Tile tile_at(std::size_t index, std::size_t runs) {
  return {index * kTileRuns, static_cast<int>(std::min(kTileRuns, runs - index * kTileRuns))};
}

/// Calls work(workspace, executor) for each tile. A thread keeps one workspace, from make(arena),
/// for all its tiles.
template <class Make, class Work>
void for_each_tile(std::size_t runs, int threads, Watch& watch, Make make, Work work) {
  constexpr Geometry kGeometry{.block = Tile::kBlock};
  const int team = team_for(tile_count(runs), threads);
  Arena measure(kGeometry);
  make(measure);
  std::vector<decltype(make(measure))> workspaces;
  std::vector<Scratch> memory;
  for (int thread = 0; thread < team; ++thread) {
    Arena arena(kGeometry, memory.emplace_back(measure.bytes()).get());
    workspaces.push_back(make(arena));
  }
  in_parallel(tile_count(runs), team, watch, [&](std::size_t tile, int thread) {
    CpuExecutor executor{{tile_at(tile, runs)}, watch};
    work(workspaces[thread], executor);
  });
}

template <class Real>
void filter_tiles(const FilterJob& job, const Execution& execution) {
  const Batch& batch = job.batch;
  const auto rows_of = [&](Tile tile) {
    return *std::max_element(batch.row_count + tile.first,
                             batch.row_count + tile.first + tile.count);
  };
  std::size_t rows = 0;
  for (std::size_t tile = 0; tile < tile_count(batch.runs); ++tile)
    rows += rows_of(tile_at(tile, batch.runs));
  Watch watch(execution.progress, rows);
  const FilterPrograms programs = job.plan->view(kInPlace);
  for_each_tile(
      batch.runs, execution.threads, watch,
      [&](Arena& arena) { return Workspace<Real>(arena, programs, job.settings); },
      [&](Workspace<Real>& w, CpuExecutor& executor) {
        Queue<CpuExecutor> queue{.executor = executor, .paired = job.settings.paired};
        filter_rows(queue, w, batch, rows_of(executor.run));
      });
}

/// filter_tiles() on dual numbers, which has a translation unit of its own to build in parallel.
void differentiate_tiles(const FilterJob& job, const Execution& execution);

}  // namespace momenta::detail
