// Spreads tiles of runs over OpenMP threads.
#pragma once

#include <omp.h>

#include <algorithm>
#include <cstdlib>
#include <exception>
#include <memory>
#include <new>
#include <vector>

#include "kernels/scalar/dual.hpp"
#include "kernels/scalar/pack_functions.hpp"
#include "kernels/schedule.hpp"
#include "src/backends/cpu/cpu_executor.hpp"
#include "src/backends/engine.hpp"

namespace momenta::detail {

inline constexpr std::size_t kTileRuns = simd::Pack::kLanes;

inline std::size_t tile_count(std::size_t runs) { return (runs + kTileRuns - 1) / kTileRuns; }

inline Tile tile_at(std::size_t index, std::size_t runs) {
  return {index * kTileRuns, static_cast<int>(std::min(kTileRuns, runs - index * kTileRuns))};
}

/// Calls work(workspace, executor) for each tile. A thread keeps one workspace, from make(arena),
/// for all its tiles. If any throws, the rest are given up and the first exception is passed on.
template <class Make, class Work>
void for_each_tile(std::size_t runs, int threads, Watch& watch, Make make, Work work) {
  constexpr std::size_t kCacheLine = 64;
  constexpr Geometry kGeometry{.block = Tile::kBlock};
  const std::size_t tiles = tile_count(runs);
  if (tiles == 0) return watch.finish();
  const int team =
      static_cast<int>(std::min<std::size_t>(tiles, threads > 0 ? threads : omp_get_max_threads()));

  Arena measure(kGeometry);
  make(measure);
  std::vector<decltype(make(measure))> workspaces;
  std::vector<std::unique_ptr<void, void (*)(void*)>> memory;
  for (int thread = 0; thread < team; ++thread) {
    // calloc: most of the room for the largest grid is never touched, and then costs nothing.
    std::size_t room = measure.bytes() + 2 * kCacheLine;
    void* start = memory.emplace_back(std::calloc(room, 1), std::free).get();
    if (start == nullptr) throw std::bad_alloc();
    Arena arena(kGeometry,
                static_cast<std::byte*>(std::align(kCacheLine, measure.bytes(), start, room)));
    workspaces.push_back(make(arena));
  }

  std::exception_ptr failure;
  std::atomic<std::size_t> next = 0;
  std::atomic<std::size_t> finished = 0;
#pragma omp parallel num_threads(team)
  try {
    for (std::size_t tile = next++; tile < tiles; tile = next++, ++finished) {
      CpuExecutor executor{{tile_at(tile, runs)}, watch};
      work(workspaces[omp_get_thread_num()], executor);
    }
    // The caller's thread goes on answering until the others are through.
    while (watch.is_watched() && omp_get_thread_num() == 0 && finished < tiles) {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
      watch.report(0);
    }
  } catch (...) {
#pragma omp critical
    if (!failure) failure = std::current_exception();
    next = tiles;
    watch.abandon();
  }
  if (failure) std::rethrow_exception(failure);
  watch.finish();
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
