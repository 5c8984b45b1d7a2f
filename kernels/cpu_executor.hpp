// The CPU executor: one tile of runs, a run in each SIMD lane, in cache for all its steps.
#pragma once

#include "kernels/lanewise.hpp"
#include "kernels/workspace.hpp"

namespace momenta::detail {

/// Each kernel is kept a function of its own, so that a profile shows the stages by name.
class CpuExecutor {
 public:
  explicit CpuExecutor(Tile tile) : tile_(tile) {}

  template <class Work, class Kernel>
  [[gnu::noinline]] void for_each(const Work& w, const Kernel& kernel) const {
    kernel(w, tile_);
  }

  template <class Work, class Kernel>
  [[gnu::noinline]] void for_each(const Work& w, int items, const Kernel& kernel) const {
    for (int item = 0; item < items; ++item) kernel(w, tile_, item);
  }

  template <class Work, class Kernel>
  bool any(const Work& w, const Kernel& kernel) const {
    using detail::any;
    return any(kernel(w, tile_));
  }

  /// Failures show in the pivots and the eigenvalues, so the `info` fields stay zero.
  template <class Real>
  void cholesky(const Workspace<Real>& w) const {
    lanewise::cholesky(w.shape.basis, w.gram(tile_));
  }

  template <class Real>
  void congruence(const Workspace<Real>& w) const {
    for (int axis = 0; axis < w.shape.states; ++axis)
      lanewise::congruence(w.shape.basis, w.gram(tile_), w.hankel(tile_, axis));
  }

  template <class Real>
  void eigendecompose(const Workspace<Real>& w) const {
    for (int axis = 0; axis < w.shape.states; ++axis)
      lanewise::eigendecompose(w.shape.basis, w.hankel(tile_, axis), w.eigenvalues(tile_, axis));
  }

 private:
  Tile tile_;
};

}  // namespace momenta::detail
