// Algorithm 1, second half: from the eigenvectors u of each axis to the S^d weights
// <e_0, u_1> <u_1, u_2> ... <u_d, e_0>. Each eigenvector occurs twice, so its sign does not matter.
#pragma once

#include "kernels/deconvolution.hpp"
#include "kernels/sweep.hpp"

namespace momenta::detail {

struct PlaceNodes {
  bool deconvolved;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const int size = w.shape.basis;
    const auto building = w.on(w.building, run);
    const Real scale = sqrt(1.0 - w.kernel_variance(run));
    for (int axis = 0; axis < w.shape.states; ++axis) {
      Real trace = *w.eigen_info(run, axis) == 0 ? 0.0 : kMissing;
      for (int j = 0; j < size; ++j) {
        const Real node = w.eigenvalues(run, axis)[j];
        set(building, w.full_coordinate[run][axis * size + j], scale * node);
        set(building, w.marginal[run][axis * size + j], square(w.hankel(run, axis)[j * size]));
        trace += node;
      }
      w.fail(run, building && !is_finite(trace), Status::kNoConvergence);
    }
    finish_rule(w, run, deconvolved);
  }
};

/// Item i takes eigenvector i % S of axis i / S against all those of the next axis.
struct OverlapEigenvectors {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int item) const {
    if (!any(w.on(w.building, run))) return;
    const int size = w.shape.basis;
    const Real* vector = w.hankel(run, item / size) + item % size * size;
    const Real* next = w.hankel(run, item / size + 1);
    for (int j = 0; j < size; ++j) {
      Real sum = 0.0;
      for (int k = 0; k < size; ++k) sum += vector[k] * next[j * size + k];
      w.overlaps[run][item * size + j] = sum;
    }
  }
};

struct MultiplyWeights {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    const auto building = w.on(w.building, run);
    if (!any(building)) return;
    const int last = w.shape.states - 1;
    const int size = w.shape.basis;
    const auto overlaps = w.overlaps[run];
    const Real* first_vectors = w.hankel(run, 0);
    const Real* last_vectors = w.hankel(run, last);
    const Lattice lattice = Lattice::cube(last + 1, size);
    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      Real prefix = first_vectors[at[0] * size];
      for (int axis = 0; axis + 1 < last; ++axis) {
        prefix *= overlaps[(axis * size + at[axis]) * size + at[axis + 1]];
      }
      for (int j = 0; j < size; ++j) {
        const Real reach = last == 0
                               ? first_vectors[j * size]
                               : prefix * overlaps[((last - 1) * size + at[last - 1]) * size + j];
        set(building, w.full_weight[run][at.index() * size + j], reach * last_vectors[j * size]);
      }
    }
  }
};

}  // namespace momenta::detail
