// Algorithm 1, second half: from the eigenvectors u of each axis to the S^d weights
// <e_0, u_1> <u_1, u_2> ... <u_d, e_0>. Each eigenvector occurs twice, so its sign does not matter.
#pragma once

#include "kernels/quadrature/gram.hpp"

namespace momenta::detail {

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
      Real trace = matrices.eigen_info(run, axis)[0] == 0 ? 0.0 : kMissing;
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

/// Row i of `overlaps` has eigenvector i % S of axis i / S against all those of the next axis.
struct OverlapEigenvectors {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, int item, const Selection<Real>& building,
                             const Matrices<Real>& matrices, Table<Real>& overlaps) const {
    if (!any(building(run))) return;
    const int size = matrices.size;
    const auto vector = matrices.hankel(run, item / size) + item % size * size;
    const auto next = matrices.hankel(run, item / size + 1);
    const auto row = overlaps.row(run, item);
    for (int j = 0; j < size; ++j) {
      Real sum = 0.0;
      for (int k = 0; k < size; ++k) sum += vector[k] * next[j * size + k];
      row[j] = sum;
    }
  }
};

struct MultiplyWeights {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Selection<Real>& selection,
                             const Matrices<Real>& matrices, const Table<Real>& overlaps,
                             Nodes<Real>& nodes) const {
    const auto building = selection(run);
    if (!any(building)) return;
    const int last = matrices.states() - 1;
    const int size = matrices.size;
    MOMENTA_ASSERT(nodes.side() == size);
    const auto first_vectors = matrices.hankel(run, 0);
    const auto last_vectors = matrices.hankel(run, last);
    for (Walk at = Walk::rows(Lattice::cube(last + 1, size), slice); at.left() > 0; at.next()) {
      Real prefix = first_vectors[at[0] * size];
      for (int axis = 0; axis + 1 < last; ++axis)
        prefix *= overlaps(run, axis * size + at[axis], at[axis + 1]);
      const auto weight = nodes.weight[run] + at.index() * size;
      for (int j = 0; j < size; ++j) {
        const Real reach = last == 0 ? first_vectors[j * size]
                                     : prefix * overlaps(run, (last - 1) * size + at[last - 1], j);
        set(building, weight[j], reach * last_vectors[j * size]);
      }
    }
  }
};

}  // namespace momenta::detail
