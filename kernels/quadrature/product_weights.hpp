// Algorithm 1, second half: from the eigenpairs (λ, u) of each axis to the S^d nodes and weights.
#pragma once

#include "kernels/quadrature/gram.hpp"

namespace momenta::detail {

/// Gives some axes their coordinates λ_n, and their marginal weights <e_0, u_n>².
struct PlaceNodes {
  Repair repair;
  Axes placed;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Draft<Real>& draft,
                             const Matrices<Real>& matrices, Nodes<Real>& nodes,
                             Outcome<Real>& outcome) const {
    const int size = matrices.size;
    const auto building = selection(run);
    const Real scale = sqrt(1.0 - draft.kernel_variance(run));
    for (int axis = placed.first; axis < placed.end; ++axis) {
      Real trace = 0.0;
      for (int j = 0; j < size; ++j) {
        const Real node = matrices.eigenvalues(run, axis)[j];
        set(building, nodes.coordinate(run, axis, j), scale * node);
        set(building, nodes.marginal(run, axis, j), square(matrices.hankel(run, axis)[j * size]));
        trace += node;
      }
      outcome.fail(run, building && !is_finite(trace), Status::kNoConvergence);
    }
    draft.report(run, selection(run), repair, outcome);
  }
};

/// overlaps(i S + m, n) = <u_m, u_n>, with u_m of axis i and u_n of the next.
struct OverlapEigenvectors {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const Matrices<Real>& matrices, Table<Real>& overlaps) const {
    if (!any(building(run))) return;
    const int size = matrices.size;
    for (int axis = 0; axis + 1 < matrices.axes(); ++axis) {
      const auto next = matrices.hankel(run, axis + 1);
      for (int m = 0; m < size; ++m) {
        const auto vector = matrices.hankel(run, axis) + m * size;
        const auto row = overlaps.row(run, axis * size + m);
        for (int n = 0; n < size; ++n) {
          Real sum = 0.0;
          for (int k = 0; k < size; ++k) sum += vector[k] * next[n * size + k];
          row[n] = sum;
        }
      }
    }
  }
};

/// The weight of the node n = (n_1, ..., n_d), whose last index runs fastest:
///
///   w_n = <e_0, u_{n_1}> <u_{n_1}, u_{n_2}> ... <u_{n_{d-1}}, u_{n_d}> <u_{n_d}, e_0>
///
/// Each eigenvector occurs twice, so its sign does not matter.
struct ProductWeight {
  template <class Run, class Real>
  MOMENTA_INLINE Real operator()(Run run, int node, const Matrices<Real>& matrices,
                                 const Table<Real>& overlaps) const {
    const int size = matrices.size;
    const int last = matrices.axes() - 1;
    SmallVector<int> n{node};
    for (int axis = last; axis > 0; --axis) {
      n[axis] = n[0] % size;
      n[0] /= size;
    }
    Real weight = matrices.hankel(run, 0)[n[0] * size];
    for (int axis = 0; axis < last; ++axis)
      weight *= overlaps(run, axis * size + n[axis], n[axis + 1]);
    return weight * matrices.hankel(run, last)[n[last] * size];
  }
};

/// On a GPU this is one thrust::transform over runs × nodes.
template <class Real>
void product_weights(auto& executor, const Selection<Real>& runs, const Matrices<Real>& matrices,
                     const Table<Real>& overlaps, Nodes<Real>& nodes) {
  executor.transform(runs, nodes.weight, ProductWeight{}, matrices, overlaps);
}

}  // namespace momenta::detail
