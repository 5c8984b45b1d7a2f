// The primitives that a method's schedule is written in, and their plain form.
//
// An executor has a batch of runs, and knows no method. Every view that it is given lies in the one
// workspace that it was made for. Its primitives are the members below. A GPU has the same ones in
// src/backends/cuda/cuda_executor.hpp, where each is a launch or a call of a library. The mesh also
// has multiply() and fetch(), whose CPU forms are in src/backends/cpu/cpu_executor.hpp.
#pragma once

#include "kernels/runs/group.hpp"
#include "kernels/runs/matrices.hpp"
#include "kernels/runs/outcome.hpp"
#include "kernels/scalar/lanewise.hpp"

/// Marks a schedule that the host runs, and that a GPU thread may also run for its own group.
#ifdef __CUDACC__
#define MOMENTA_SCHEDULE _Pragma("nv_exec_check_disable") MOMENTA_HD
#else
#define MOMENTA_SCHEDULE
#endif

namespace momenta::detail {

template <class Kernel>
struct EachEntry {
  Kernel kernel;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, Field<Real>& result,
                             const auto&... views) const {
    const auto chosen = selection(run);
    if (!any(chosen)) return;
    for (int i = 0; i < result.size; ++i) set(chosen, result[run][i], kernel(run, i, views...));
  }
};

/// Its batch is one group, and it does each thing at once: for a tile on the CPU, or within a
/// stage.
///
/// A selection that a primitive is given must have been compacted, and may have shrunk since. Runs
/// outside it may still be visited, so kernels write under a mask of their own.
template <class Run>
struct SerialExecutor {
  static constexpr bool kHasOneAxis = axes(Run{}, 2) == 1;
  Group<Run> group;

  /// stage(group, views...), for all runs,
  MOMENTA_INLINE void map(const auto& stage, auto&... views) const { stage(group, views...); }

  /// or for some.
  template <class Real>
  MOMENTA_INLINE void map(const Selection<Real>& /*runs*/, const auto& stage,
                          auto&... views) const {
    stage(group, views...);
  }

  /// kernel(run, slice, views...), for the slices of a run's work on about so many points.
  MOMENTA_INLINE void map_slices(const auto& /*runs*/, int /*points*/, const auto& kernel,
                                 auto&... views) const {
    group.whole(kernel, views...);
  }

  /// result[run][i] = kernel(run, i, views...). The selection may have lost only runs that failed.
  template <class Kernel>
  MOMENTA_INLINE void transform(const auto& runs, auto& result, const Kernel& kernel,
                                auto&... views) const {
    group.each(EachEntry<Kernel>{kernel}, runs, result, views...);
  }

  /// kernel(run, slice, totals, views...) as above, and then the segmented sum: each of a run's
  /// results is combined over its slices, in a fixed order.
  MOMENTA_INLINE void reduce(const auto& /*runs*/, int /*points*/, Results /*results*/,
                             const auto& kernel, auto& totals, auto&... views) const {
    group.whole(kernel, totals, views...);
  }

  /// Lists the runs of each selection. But for fetch(), it is the only primitive for which the host
  /// waits.
  MOMENTA_INLINE void compact(const auto&... /*selections*/) const {}

  /// False if it was empty when it was compacted, and true if it has a run now.
  MOMENTA_INLINE bool any(const auto& runs) const { return group.has_any(runs); }

  /// G = L Lᵀ. The columns before the first pivot that is not positive are right, and that pivot's
  /// entry is then zero or NaN.
  template <class Real>
  void factor(const Selection<Real>& /*runs*/, Matrices<Real>& matrices) const {
    lanewise::cholesky(matrices.size, matrices.gram.first(group.first));
  }

  /// H_i becomes L⁻¹ H_i L⁻ᵀ. L must be finite.
  template <class Real>
  void solve(const Selection<Real>& /*runs*/, Matrices<Real>& matrices) const {
    for (int axis = 0; axis < matrices.axes(); ++axis) {
      lanewise::congruence(matrices.size, matrices.gram.first(group.first),
                           matrices.hankel.first(group.first, axis));
    }
  }

  /// Some of those become their eigenvectors. A failure leaves an eigenvalue that is not finite.
  template <class Real>
  void eigen(const Selection<Real>& /*runs*/, Matrices<Real>& matrices, Axes which) const {
    for (int axis = which.first; axis < which.end; ++axis) {
      lanewise::eigendecompose(matrices.size, matrices.hankel.first(group.first, axis),
                               matrices.eigenvalues.first(group.first, axis));
    }
  }
};

/// Whether an executor's kernels are compiled for lattices of one axis, which need no library.
template <class Executor>
inline constexpr bool kHasOneAxis = std::remove_cvref_t<Executor>::kHasOneAxis;

}  // namespace momenta::detail
