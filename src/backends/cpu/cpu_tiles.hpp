// Spreads tiles of runs over OpenMP threads.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/rows/batch.hpp"
#include "kernels/scalar/pack_functions.hpp"
#include "src/backends/cpu/cpu_executor.hpp"
#include "src/backends/cpu/cpu_threads.hpp"
#include "src/backends/jobs.hpp"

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

/// Those of the tile's longest run.
inline std::size_t rows_of(const Batch& batch, Tile tile) {
  return *std::max_element(batch.row_count + tile.first, batch.row_count + tile.first + tile.count);
}

/// All that the tiles will report to a Watch.
inline std::size_t rows_of(const Batch& batch, const Tiling& tiles) {
  std::size_t rows = 0;
  for (std::size_t tile = 0; tile < tiles.count(); ++tile) rows += rows_of(batch, tiles[tile]);
  return rows;
}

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
    CpuExecutor<> executor{{{tiles[tile]}}, watch};
    work(workspaces[thread], executor, tile % tiles.copies);
  });
}

}  // namespace momenta::detail
