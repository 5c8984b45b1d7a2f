// A rule for the kernel mixture, on the 2N Gauss-Hermite nodes of each axis.
//
// Let P_k(λ) be the mean of node k's Lagrange polynomial under the kernel N(λ, s). A weight is the
// integral of a product of these over the mixture's centres, and as they are polynomials that is
// <e_0, P(K_1) ... P(K_d) e_0>, where K = L⁻¹ H L⁻ᵀ. So no eigenvectors are needed.
#pragma once

#include <array>

#include "kernels/deconvolution.hpp"
#include "kernels/sweep.hpp"

namespace momenta::detail {

/// Stores P_k(K) start, for each k in turn. A Lagrange polynomial is a known sum of He_n, and the
/// mean of He_n under N(λ, s) is He_n of variance 1 - s at λ.
template <class Real, class Run, class Start, class Vectors>
MOMENTA_INLINE void apply_polynomials(const Workspace<Real>& w, Run run, int axis, Start start,
                                      Vectors vectors) {
  const int size = w.shape.basis;
  const int kept = w.settings.kept_nodes;
  const Real variance = 1.0 - w.kernel_variance(run);
  const Real scale = sqrt(variance);  // K is that of centres rescaled to unit variance.
  std::array<std::array<Real, kMaxBasis>, 2> rows;
  for (int j = 0; j < size; ++j) {
    rows[0][j] = start(j);
    rows[1][j] = 0.0;
  }
  for (int k = 0; k < kept * size; ++k) vectors[k] = 0.0;
  for (int n = 0; n < kept; ++n) {
    const Real* current = rows[n % 2].data();
    for (int k = 0; k < kept; ++k) {
      const double share = w.tables.hermite_lagrange[k * kept + n];
      for (int j = 0; j < size; ++j) vectors[k * size + j] += share * current[j];
    }
    if (n + 1 == kept) break;
    Real* next = rows[1 - n % 2].data();  // Until now, the one before `current`.
    for (int j = 0; j < size; ++j) next[j] *= -n * variance;
    for (int j = 0; j < size; ++j) {
      const Real* column = w.hankel(run, axis) + j * size;
      const Real scaled = scale * current[j];
      Real sum = column[j] * current[j];
      for (int i = j + 1; i < size; ++i) {
        sum += column[i] * current[i];
        next[i] += column[i] * scaled;
      }
      next[j] += scale * sum;
    }
  }
}

/// Makes the rule's nodes those of Gauss and Hermite. A Gaussian is left to the grid, which keeps
/// it exact.
struct PlaceSmoothNodes {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    w.building(run) = w.chosen(run) = where(w.is_gaussian(run) > 0.0, 0.0, w.observing(run));
    finish_rule(w, run, true);
    const auto building = w.on(w.building, run);
    const int kept = w.settings.kept_nodes;
    for (int axis = 0; axis < w.shape.states; ++axis) {
      for (int k = 0; k < kept; ++k) {
        set(building, w.rule.coordinate[run][axis * kept + k], w.tables.hermite_nodes[k]);
        set(building, w.rule_marginal[run][axis * kept + k], w.tables.hermite_lagrange[k * kept]);
      }
    }
  }
};

/// Item 0 stores P_k(K) e_0 for the first axis, and item 1 for the last.
struct SmoothEnds {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int end) const {
    if (!any(w.on(w.building, run))) return;
    apply_polynomials(
        w, run, end * (w.shape.states - 1), [](int j) { return j == 0 ? 1.0 : 0.0; },
        w.lagrange[run] + end * w.settings.kept_nodes * w.shape.basis);
  }
};

struct SmoothWeights {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    const auto building = w.on(w.building, run);
    if (!any(building)) return;
    const int last = w.shape.states - 1;
    const int size = w.shape.basis;
    const int kept = w.settings.kept_nodes;
    const auto from_last = w.lagrange[run] + kept * size;
    // The chain from the first axis up to this one, for each node of this one.
    const auto chains = [&](int axis) {
      return axis == 0 ? w.lagrange[run] : w.scratch_of(run, slice) + (axis - 1) * kept * size;
    };
    const Lattice lattice = Lattice::cube(last + 1, kept);
    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      for (int axis = at.moved() + 1; axis < last; ++axis) {
        const auto before = chains(axis - 1) + at[axis - 1] * size;
        apply_polynomials(
            w, run, axis, [&](int j) { return before[j]; }, chains(axis));
      }
      const auto chain = chains(last - 1) + at[last - 1] * size;
      for (int k = 0; k < kept; ++k) {
        Real weight = 0.0;
        for (int j = 0; j < size; ++j) weight += chain[j] * from_last[k * size + j];
        set(building, w.rule.weight[run][at.index() * kept + k], weight);
      }
    }
  }
};

}  // namespace momenta::detail
