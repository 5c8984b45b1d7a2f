// Spreads tiles of runs over OpenMP threads.
#pragma once

#include <omp.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <new>
#include <vector>

#include "kernels/cpu_executor.hpp"
#include "kernels/dual.hpp"
#include "kernels/pack_functions.hpp"
#include "kernels/schedule.hpp"
#include "src/engine/engine.hpp"

namespace momenta::detail {

/// Calls work(workspace, tile) for each tile. A thread keeps one workspace for all its tiles.
template <class Work, class Function>
void for_each_tile(const Work& prototype, std::size_t runs, int threads, Function work) {
  constexpr std::size_t kWidth = simd::Pack::kLanes;
  constexpr std::size_t kCacheLine = 64;
  const std::size_t tiles = (runs + kWidth - 1) / kWidth;
  if (tiles == 0) return;
  const int team =
      static_cast<int>(std::min<std::size_t>(tiles, threads > 0 ? threads : omp_get_max_threads()));

  // calloc, since most of the room for the largest grid is never touched, and then costs nothing.
  std::vector<Work> workspaces(team, prototype);
  std::vector<std::unique_ptr<void, void (*)(void*)>> memory;
  for (Work& w : workspaces) {
    Arena measure(nullptr, 1);
    w.lay_out(measure, Tile::kBlock);
    std::size_t room = measure.bytes() + 2 * kCacheLine;
    void* start = memory.emplace_back(std::calloc(room, 1), std::free).get();
    if (start == nullptr) throw std::bad_alloc();
    Arena arena(static_cast<std::byte*>(std::align(kCacheLine, measure.bytes(), start, room)), 1);
    w.lay_out(arena, Tile::kBlock);
  }

#pragma omp parallel for schedule(dynamic) num_threads(team)
  for (std::size_t tile = 0; tile < tiles; ++tile) {
    const std::size_t first = tile * kWidth;
    work(workspaces[omp_get_thread_num()],
         Tile{first, static_cast<int>(std::min(kWidth, runs - first))});
  }
}

template <class Real>
void filter_tiles(const FilterJob& job, int threads) {
  Workspace<Real> prototype = job.plan->workspace<Real>(job.settings, kInPlace);
  prototype.batch = job.batch;
  for_each_tile(prototype, job.batch.runs, threads, [](const Workspace<Real>& w, Tile tile) {
    const std::size_t* rows = w.batch.row_count + tile.first;
    CpuExecutor executor(tile);
    Schedule(w, executor).filter(*std::max_element(rows, rows + tile.count));
  });
}

/// filter_tiles() on dual numbers, which has a translation unit of its own to build in parallel.
void differentiate_tiles(const FilterJob& job, int threads);

}  // namespace momenta::detail
