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

/// A batch, cut into tiles of so many lanes.
struct Tiling {
  std::size_t runs;
  std::size_t lanes = simd::Pack::kLanes;
  std::size_t copies = 1;  ///< Of each tile.

  std::size_t count() const { return (runs + lanes - 1) / lanes * copies; }
  Tile operator[](std::size_t item) const {
    const std::size_t index = item / copies;
    return {index * lanes, static_cast<int>(std::min(lanes, runs - index * lanes))};
  }
};

/// Calls work(workspace, executor, which copy) for each tile. A thread keeps one workspace, from
/// make(arena), for all its tiles.
template <class Make, class Work>
void for_each_tile(Tiling tiles, int threads, Watch& watch, Make make, Work work) {
  constexpr Geometry kGeometry{.block = Tile::kBlock};
  const int team = team_for(tiles.count(), threads);
  Arena measure(kGeometry);
  make(measure);
  std::vector<decltype(make(measure))> workspaces;
  std::vector<Scratch> memory;
  for (int thread = 0; thread < team; ++thread) {
    Arena arena(kGeometry, memory.emplace_back(measure.bytes()).get());
    workspaces.push_back(make(arena));
  }
  in_parallel(tiles.count(), team, watch, [&](std::size_t tile, int thread) {
    CpuExecutor executor{{tiles[tile]}, watch};
    work(workspaces[thread], executor, tile % tiles.copies);
  });
}

/// Each of `parts` is the job's batch, but for its derivatives and summaries.
template <class Real>
void filter_tiles(const FilterJob& job, std::span<const Batch> parts, const Execution& execution) {
  const Batch& batch = job.batch;
  const auto rows_of = [&](Tile tile) {
    return *std::max_element(batch.row_count + tile.first,
                             batch.row_count + tile.first + tile.count);
  };
  std::size_t rows = 0;
  const Tiling tiles{.runs = batch.runs, .copies = parts.size()};
  for (std::size_t tile = 0; tile < tiles.count(); ++tile) rows += rows_of(tiles[tile]);
  Watch watch(execution.progress, rows);
  const FilterPrograms programs = job.plan->view(kInPlace);
  for_each_tile(
      tiles, execution.threads, watch,
      [&](Arena& arena) { return Workspace<Real>(arena, programs, job.settings); },
      [&](Workspace<Real>& w, CpuExecutor& executor, std::size_t part) {
        const std::size_t longest = rows_of(executor.run);
        if (executor.run.count == 1) executor.run = {executor.run.first, kLanes<Real>, true};
        std::fill_n(w.carried.data, w.carried.size, 0.0);
        Batch own = parts[part];
        with_queue<Real, CpuExecutor>({executor, job.settings.paired}, w.law.shape.states,
                                      [&](auto& queue) {
                                        for (Turn turn; turn.substep != Turn::kFinished;) {
                                          const std::size_t row = turn.row;
                                          turn = take_turn(queue, w, own, longest, turn);
                                          executor.report(static_cast<int>(turn.row - row));
                                        }
                                      });
      });
}

/// filter_tiles() on dual numbers, which has a translation unit of its own to build in parallel.
void differentiate_tiles(const FilterJob& job, const Execution& execution);

/// This has one too, in which no multiplication is fused with an addition. So a seed gives the same
/// paths with any number of lanes.
void simulate_tiles(const SimulationPlan& plan, const Paths& paths, const Execution& execution);

}  // namespace momenta::detail
