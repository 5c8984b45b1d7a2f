// The CPU executor: one tile of runs, a run in each SIMD lane, in cache for all its steps.
#pragma once

#include "kernels/runs/executor.hpp"
#include "src/backends/cpu/product.hpp"
#include "src/backends/watch.hpp"

namespace momenta::detail {

template <class Run = Tile>
struct CpuExecutor : SerialExecutor<Run> {
  Watch& watch;

  /// to[run] = matrix × from[run], for all runs. The vectors have the matrix's padded size. A lone
  /// run's has consecutive entries in the lanes.
  template <class Real>
  [[gnu::noinline]] void multiply(const BandMatrix& matrix, const Field<Real>& from,
                                  Field<Real>& to) const {
    (this->group.first.lone ? multiply_lone<Real> : multiply_tile<Real>)(matrix, from.data,
                                                                         to.data);
  }

  /// Such vectors, one after another on the host.
  template <class Real>
  void fetch(const Field<Real>& vectors, double* to) const {
    const Run tile = this->group.first;
    if (tile.lone) std::memcpy(to, vectors.data, vectors.size * sizeof(Real));
    for (int k = 0; k < tile.count && !tile.lone; ++k) to = store_lane(tile, k, vectors, to);
  }

  /// Counts rows as done. Throws Cancelled once the call is to stop.
  void report(int rows) const { watch.report(rows); }
};

/// Calls work(executor), with one for one axis if there is one state. Dual numbers have no more.
template <class Real, class Work>
void with_axes(int states, CpuExecutor<> executor, Work work) {
  if constexpr (!HasDerivatives<Real>) {
    if (states > 1) return work(executor);
  }
  CpuExecutor<OneAxis<Tile>> line{{executor.group.on_one_axis()}, executor.watch};
  work(line);
}

}  // namespace momenta::detail
