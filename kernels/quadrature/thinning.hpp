// From S^d nodes to (2N)^d, with the same moments.
//
// Of the S nodes on an axis about N carry nearly all the weight, and 2N are enough to interpolate
// any polynomial of degree 2N - 1. So 2N are kept, and each of the others hands its weight to them
// by Lagrange's formula. The nodes are picked as weighted Leja points, each the one that the
// earlier ones explain worst; that takes the heavy ones first, and passes over near-duplicates.
#pragma once

#include "kernels/quadrature/gram.hpp"

namespace momenta::detail {

/// Picks the nodes of one axis. Its 2N + 1 rows of `lagrange` get each one's Lagrange polynomial at
/// all S nodes, and then scratch.
struct PickNodes {
  int axis;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Nodes<Real>& all,
                             Table<Real>& lagrange, Nodes<Real>& thinned) const {
    constexpr double kLeastWeight = 1e-12;  // Lighter nodes still take part in joint weights.
    constexpr double kDuplicate = 1e-13;
    const auto building = selection(run);
    if (!any(building)) return;
    const int size = all.side();
    const int kept = thinned.side();
    const auto nodes = all.coordinate.row(run, axis);
    const auto marginal = all.marginal.row(run, axis);
    const auto polynomial = [&](int k) { return lagrange.row(run, axis * (kept + 1) + k); };
    const auto newton = polynomial(kept);  // The product of the distances to those picked.
    for (int j = 0; j < size; ++j) newton[j] = 1.0;

    for (int k = 0; k < kept; ++k) {
      Real best = 0.0;
      Real node = 0.0;
      Real height = kInfinity;
      Real weight = 0.0;
      for (int j = 0; j < size; ++j) {
        const Real merit = (marginal[j] + kLeastWeight) * newton[j] * newton[j];
        const auto better = merit > best;
        set(better, best, merit);
        set(better, node, nodes[j]);
        set(better, height, newton[j]);
        set(better, weight, marginal[j]);
      }
      set(building, thinned.coordinate(run, axis, k), node);
      set(building, thinned.marginal(run, axis, k), weight);

      // The new polynomial is 1 at its node; each older one gives up its own value there.
      const Real inverse = 1.0 / height;
      const auto own = polynomial(k);
      for (int j = 0; j < size; ++j) own[j] = newton[j] * inverse;
      for (int older = 0; older < k; ++older) {
        const auto row = polynomial(older);
        Real there = 0.0;
        for (int j = 0; j < size; ++j) set(nodes[j] == node, there, row[j]);
        for (int j = 0; j < size; ++j) row[j] -= there * own[j];
      }
      for (int j = 0; j < size; ++j) {
        const Real distance = nodes[j] - node;
        newton[j] = where(abs(distance) > kDuplicate, newton[j] * distance, 0.0);
      }
    }
  }
};

/// The thinned weights, straight from the eigenvectors: the chain of inner products, summed over
/// each axis against the Lagrange polynomial of that axis's node.
struct ThinWeights {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Selection<Real>& selection,
                             const Matrices<Real>& matrices, const Table<Real>& overlaps,
                             const Table<Real>& lagrange, Table<Real>& scratch,
                             Nodes<Real>& thinned) const {
    const auto building = selection(run);
    if (!any(building)) return;
    const int last = matrices.axes() - 1;
    const int size = matrices.size;
    const int kept = thinned.side();
    const auto polynomial = [&](int axis, int k) {
      return lagrange.row(run, axis * (kept + 1) + k);
    };
    const auto chain = scratch.row(run, slice.index);  // By axis: so far, at each eigenvector.
    const auto last_vectors = matrices.hankel(run, last);
    for (int j = 0; j < size; ++j) chain[j] = matrices.hankel(run, 0)[j * size];

    for (Walk at = Walk::rows(Lattice::cube(last + 1, kept), slice); at.left() > 0; at.next()) {
      for (int axis = at.moved(); axis < last; ++axis) {
        const auto next = chain + (axis + 1) * size;
        for (int j = 0; j < size; ++j) next[j] = 0.0;
        for (int i = 0; i < size; ++i) {
          const Real share = chain[axis * size + i] * polynomial(axis, at[axis])[i];
          const auto overlap = overlaps.row(run, axis * size + i);
          for (int j = 0; j < size; ++j) next[j] += share * overlap[j];
        }
      }
      const auto whole = chain + last * size;
      for (int j = 0; j < size; ++j) whole[j] *= last_vectors[j * size];
      for (int k = 0; k < kept; ++k) {
        const auto own = polynomial(last, k);
        Real weight = 0.0;
        for (int j = 0; j < size; ++j) weight += whole[j] * own[j];
        set(building, thinned.weight[run][at.index() * kept + k], weight);
      }
    }
  }
};

}  // namespace momenta::detail
