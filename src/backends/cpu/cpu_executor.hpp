// The CPU executor: one tile of runs, a run in each SIMD lane, in cache for all its steps.
#pragma once

#include "kernels/quadrature/gram.hpp"
#include "kernels/scalar/lanewise.hpp"
#include "src/backends/watch.hpp"

namespace momenta::detail {

static_assert(kMaxBasis <= lanewise::kMaxSize);

/// The solvers of kernels/runs/queue.hpp, for an executor that has one run or tile at a time.
/// Failures show in the pivots and the eigenvalues, so the `info` fields stay zero.
template <class Run>
struct LanewiseSolvers {
  Run run;

  template <class Real>
  void factor(Matrices<Real>& matrices) const {
    const int n = matrices.size;
    lanewise::cholesky(n, matrices.gram(run).first(n * n));
    for (int axis = 0; axis < matrices.states(); ++axis) {
      lanewise::congruence(n, matrices.gram(run).first(n * n),
                           matrices.hankel(run, axis).first(n * n));
    }
  }

  template <class Real>
  void eigendecompose(Matrices<Real>& matrices, Axes which) const {
    const int n = matrices.size;
    for (int axis = which.first; axis < which.end; ++axis) {
      lanewise::eigendecompose(n, matrices.hankel(run, axis).first(n * n),
                               matrices.eigenvalues(run, axis).first(n));
    }
  }
};

/// Each kernel is kept a function of its own, so that a profile shows the stages by name.
struct CpuExecutor : LanewiseSolvers<Tile> {
  Watch& watch;

  [[gnu::noinline]] void for_each(const auto& kernel, auto&... views) const {
    kernel(run, views...);
  }

  [[gnu::noinline]] void for_each_slice(int /*slices*/, const auto& kernel, auto&... views) const {
    kernel(run, Slice{0, 1}, views...);
  }

  bool any(const auto& kernel, auto&... views) const {
    using detail::any;
    return any(kernel(run, views...));
  }

  void report(int rows) const { watch.report(rows); }
};

}  // namespace momenta::detail
