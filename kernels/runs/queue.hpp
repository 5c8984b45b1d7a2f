// How a stage hands kernels to an executor.
//
// A kernel is a function object. Its members are numbers from the schedule, and its arguments are
// the views that it touches: const if it only reads them. An executor has a few runs, and provides
//   for_each(kernel, views...)               kernel(run, views...) for each run
//   any(kernel, views...)                    whether kernel(run, views...) is true of any
//   for_each_slice(slices, kernel, views...) kernel(run, slice, views...), perhaps side by side
//   factor(matrices)                         the Gram matrix becomes its Cholesky factor L, and
//                                            each Hankel matrix H becomes L⁻¹ H L⁻ᵀ
//   eigendecompose(matrices, axes)           those of some axes become their eigenvectors
//
// A schedule may branch only on its settings and on any(). A GPU relies on that to resume one.
#pragma once

#include "kernels/runs/reduction.hpp"

namespace momenta::detail {

/// Gives runs 2k and 2k + 1 the smaller of their two values of a discrete choice, which is the safe
/// one, so that their difference is that of one smooth function.
struct AgreeInPairs {
  template <class Value>
  void operator()(Tile tile, Cell<Value>& choice) const {
    for (int i = 0; i + 1 < tile.count; i += 2)
      agree(lane(choice(tile), i), lane(choice(tile), i + 1));
  }

  template <class Value>
  MOMENTA_HD void operator()(Thread thread, Cell<Value>& choice) const {
    if (thread.index % 2 == 0)
      agree(lane(choice(thread), 0), lane(choice(Thread{thread.index + 1}), 0));
  }

  MOMENTA_INLINE static void agree(double& a, double& b) { a = b = min(a, b); }
};

template <class Kernel>
struct OnItems {
  Kernel kernel;
  int count;

  template <class Run, class... Views>
  MOMENTA_INLINE void operator()(Run run, Views&... views) const {
    for (int item = 0; item < count; ++item) kernel(run, item, views...);
  }
};

template <class Kernel>
struct InOneSlice {
  Kernel kernel;

  template <class Run, class... Views>
  MOMENTA_INLINE void operator()(Run run, Views&... views) const {
    kernel(run, Slice{0, 1}, views...);
  }
};

template <class Kernel>
struct OnOneAxis {
  Kernel kernel;

  template <class Run, class... Views>
  MOMENTA_INLINE auto operator()(Run run, Views&... views) const {
    return kernel(OneAxis<Run>{run}, views...);
  }
};

/// With HasOneAxis, its kernels are compiled for lattices of one axis, which are not sliced.
template <class Executor, bool HasOneAxis = false>
struct Queue {
  static constexpr bool kHasOneAxis = HasOneAxis;
  Executor& executor;
  bool paired = false;  ///< Whether runs 2k and 2k + 1 make the same discrete choices.
  int slices = 1;       ///< For a sum over a rule,
  int grid_slices = 1;  ///< and over a grid.

  MOMENTA_HD Queue<Executor, true> on_one_axis() const { return {executor, paired}; }
  MOMENTA_HD Queue on_grid() const { return {executor, paired, grid_slices, grid_slices}; }

  MOMENTA_HD void each(const auto& kernel, auto&... views) {
    executor.for_each(fitted(kernel), views...);
  }
  MOMENTA_HD bool any(const auto& kernel, auto&... views) {
    return executor.any(fitted(kernel), views...);
  }

  /// kernel(run, item, views...)
  template <class Kernel>
  MOMENTA_HD void items(int count, const Kernel& kernel, auto&... views) {
    each(OnItems<Kernel>{kernel, count}, views...);
  }

  /// kernel(run, slice, views...), for work that is too light to be worth slices.
  template <class Kernel>
  MOMENTA_HD void whole(const Kernel& kernel, auto&... views) {
    each(InOneSlice<Kernel>{kernel}, views...);
  }

  MOMENTA_HD void sliced(const auto& kernel, auto&... views) {
    if constexpr (HasOneAxis) {
      whole(kernel, views...);
    } else {
      executor.for_each_slice(slices, kernel, views...);
    }
  }

  /// kernel(run, slice, totals, views...), after which `totals` holds the results.
  template <class Real>
  MOMENTA_HD void reduce(Results results, Totals<Real>& totals, const auto& kernel,
                         auto&... views) {
    sliced(kernel, totals, views...);
    if constexpr (!HasOneAxis) {
      if (slices > 1) each(CombineSlices{results, slices}, totals);
    }
  }

  template <class Value>
  MOMENTA_HD void agree(Cell<Value>& choice) {
    if (paired) executor.for_each(AgreeInPairs{}, choice);
  }

  template <class Kernel>
  MOMENTA_INLINE static auto fitted(const Kernel& kernel) {
    return std::conditional_t<HasOneAxis, OnOneAxis<Kernel>, Kernel>{kernel};
  }
};

/// Calls work(queue), with a queue for one axis if there is one state. Dual numbers have no more.
template <class Real, class Executor, class Work>
void with_queue(Queue<Executor> queue, int states, Work work) {
  if constexpr (!HasDerivatives<Real>) {
    if (states > 1) return work(queue);
  }
  auto line = queue.on_one_axis();
  work(line);
}

}  // namespace momenta::detail
