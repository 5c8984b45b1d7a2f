// From S^d nodes to (2N)^d, with the same moments.
//
// Of the S nodes on an axis about N carry nearly all the weight, and 2N are enough to interpolate
// any polynomial of degree 2N - 1. So 2N are kept, and each of the others hands its weight to them
// by Lagrange's formula. The nodes are picked as weighted Leja points, each the one that the
// earlier ones explain worst; that takes the heavy ones first, and passes over near-duplicates.
#pragma once

#include "kernels/sweep.hpp"

namespace momenta::detail {

/// Item i picks the nodes of axis i, and stores each one's Lagrange polynomial at all S nodes.
struct PickNodes {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int axis) const {
    constexpr double kLeastWeight = 1e-12;  // Lighter nodes still take part in joint weights.
    constexpr double kDuplicate = 1e-13;
    const auto building = w.on(w.building, run);
    if (!any(building)) return;
    const int size = w.shape.basis;
    const int kept = w.settings.kept_nodes;
    const auto nodes = w.full_coordinate[run] + axis * size;
    const auto lagrange = w.lagrange[run] + axis * (kept + 1) * size;
    const auto newton = lagrange + kept * size;  // The product of the distances to those picked.
    for (int j = 0; j < size; ++j) newton[j] = 1.0;

    for (int k = 0; k < kept; ++k) {
      Real best = 0.0;
      Real node = 0.0;
      Real height = kInfinity;
      Real weight = 0.0;
      for (int j = 0; j < size; ++j) {
        const Real merit =
            (w.marginal[run][axis * size + j] + kLeastWeight) * newton[j] * newton[j];
        const auto better = merit > best;
        set(better, best, merit);
        set(better, node, nodes[j]);
        set(better, height, newton[j]);
        set(better, weight, w.marginal[run][axis * size + j]);
      }
      set(building, w.rule.coordinate[run][axis * kept + k], node);
      set(building, w.rule_marginal[run][axis * kept + k], weight);

      // The new polynomial is 1 at its node; each older one gives up its own value there.
      const Real inverse = 1.0 / height;
      const auto own = lagrange + k * size;
      for (int j = 0; j < size; ++j) own[j] = newton[j] * inverse;
      for (int older = 0; older < k; ++older) {
        const auto row = lagrange + older * size;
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
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    const auto building = w.on(w.building, run);
    if (!any(building)) return;
    const int last = w.shape.states - 1;
    const int size = w.shape.basis;
    const int kept = w.settings.kept_nodes;
    const auto lagrange = [&](int axis, int node) {
      return w.lagrange[run] + (axis * (kept + 1) + node) * size;
    };
    const auto chain = w.scratch_of(run, slice);  // By axis: the chain so far, at each eigenvector.
    const Real* last_vectors = w.hankel(run, last);
    for (int j = 0; j < size; ++j) chain[j] = w.hankel(run, 0)[j * size];

    const Lattice lattice(last + 1, w.rule.count[run]);
    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      for (int axis = at.moved(); axis < last; ++axis) {
        const auto next = chain + (axis + 1) * size;
        for (int j = 0; j < size; ++j) next[j] = 0.0;
        for (int i = 0; i < size; ++i) {
          const Real share = chain[axis * size + i] * lagrange(axis, at[axis])[i];
          for (int j = 0; j < size; ++j)
            next[j] += share * w.overlaps[run][(axis * size + i) * size + j];
        }
      }
      const auto whole = chain + last * size;
      for (int j = 0; j < size; ++j) whole[j] *= last_vectors[j * size];
      for (int k = 0; k < kept; ++k) {
        Real weight = 0.0;
        for (int j = 0; j < size; ++j) weight += whole[j] * lagrange(last, k)[j];
        set(building, w.rule.weight[run][at.index() * kept + k], weight);
      }
    }
  }
};

}  // namespace momenta::detail
