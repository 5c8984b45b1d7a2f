// How a stage hands kernels to an executor.
//
// A kernel is a function object. Its members are numbers from the schedule, and its arguments are
// the views that it touches: const if it only reads them. An executor provides
//   for_each(kernel, views...)              kernel(run, views...) for each run
//   for_each_item(items, kernel, views...)  kernel(run, item, views...) for each run and item, in
//                                           any order
//   any(kernel, views...)                   whether kernel(run, views...) is true of any run; a
//                                           GPU's only wait
//   cholesky(matrices)                      the Gram matrix becomes its factor L
//   congruence(matrices)                    each Hankel matrix H becomes L⁻¹ H L⁻ᵀ
//   eigendecompose(matrices, axes, outcome) those of some axes become their eigenvectors
//   report(rows)                            notes that so many more rows are done, perhaps none,
//                                           and throws if the caller has cancelled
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
struct InSlices {
  Kernel kernel;
  int slices;

  template <class Run, class... Views>
  MOMENTA_INLINE void operator()(Run run, int slice, Views&... views) const {
    kernel(run, Slice{slice, slices}, views...);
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

  template <class Run, class... Rest>
  MOMENTA_INLINE auto operator()(Run run, Rest&&... rest) const {
    return kernel(OneAxis<Run>{run}, rest...);
  }
};

/// With HasOneAxis, its kernels are compiled for lattices of one axis.
template <class Executor, bool HasOneAxis = false>
struct Queue {
  static constexpr bool kHasOneAxis = HasOneAxis;
  Executor& executor;
  int slices = 1;
  bool paired = false;  ///< Whether runs 2k and 2k + 1 make the same discrete choices.

  Queue<Executor, true> on_one_axis() const { return {executor, 1, paired}; }

  void each(const auto& kernel, auto&... views) { executor.for_each(fitted(kernel), views...); }
  bool any(const auto& kernel, auto&... views) { return executor.any(fitted(kernel), views...); }

  void items(int count, const auto& kernel, auto&... views) {
    executor.for_each_item(count, fitted(kernel), views...);
  }

  /// kernel(run, slice, views...)
  template <class Kernel>
  void sliced(const Kernel& kernel, auto&... views) {
    if constexpr (HasOneAxis) {
      each(InOneSlice<Kernel>{kernel}, views...);
    } else {
      items(slices, InSlices<Kernel>{kernel, slices}, views...);
    }
  }

  /// kernel(run, slice, totals, views...), after which `totals` holds the results.
  template <class Real>
  void reduce(Results results, Totals<Real>& totals, const auto& kernel, auto&... views) {
    sliced(kernel, totals, views...);
    if constexpr (!HasOneAxis) {
      if (slices > 1) items(results.sums + results.maxima, CombineSlices{results.sums}, totals);
    }
  }

  template <class Value>
  void agree(Cell<Value>& choice) {
    if (paired) executor.for_each(AgreeInPairs{}, choice);
  }

  template <class Kernel>
  static auto fitted(const Kernel& kernel) {
    return std::conditional_t<HasOneAxis, OnOneAxis<Kernel>, Kernel>{kernel};
  }
};

/// Calls work(queue), with a queue for one axis if the quadrature is the tridiagonal one.
template <class Real, class Executor, class Work>
void with_queue(Queue<Executor> queue, bool tridiagonal, Work work) {
  if constexpr (!HasDerivatives<Real>) {
    if (!tridiagonal) return work(queue);
  }
  auto line = queue.on_one_axis();
  work(line);
}

}  // namespace momenta::detail
