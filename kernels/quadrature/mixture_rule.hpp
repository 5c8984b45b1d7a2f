// A rule for the kernel mixture, on the 2N Gauss-Hermite nodes of each axis.
//
// Let P_k(λ) be the mean of node k's Lagrange polynomial under the kernel N(λ, s). A weight is the
// integral of a product of these over the mixture's centres, and as they are polynomials that is
// <e_0, P(K_1) ... P(K_d) e_0>, where K = L⁻¹ H L⁻ᵀ. So no eigenvectors are needed.
#pragma once

#include <array>
#include <utility>

#include "kernels/quadrature/gram.hpp"

namespace momenta::detail {

/// The most that the sizes of such a rule's weights may add up to.
inline constexpr double kMostMass = 2;

/// Stores P_k(K) start, for each k in turn. A Lagrange polynomial is a known sum of He_n, and the
/// mean of He_n under N(λ, s) is He_n of variance 1 - s at λ.
template <class Run, class Real, class Start, class Vectors>
MOMENTA_INLINE void apply_polynomials(Run run, int axis, int kept, const Tables& tables,
                                      const Draft<Real>& draft, const Matrices<Real>& matrices,
                                      Start start, Vectors vectors) {
  const int size = matrices.size;
  const auto matrix = matrices.hankel(run, axis);
  const Real variance = 1.0 - draft.kernel_variance(run);
  const Real scale = sqrt(variance);  // K is that of centres rescaled to unit variance.
  std::array<std::array<Real, kMaxBasis>, 2> rows;
  for (int j = 0; j < size; ++j) {
    rows[0][j] = start(j);
    rows[1][j] = 0.0;
  }
  // He_(n+1) from He_n, in place of He_(n-1).
  const auto raise_degree = [&](int n, const Real* current, Real* next) MOMENTA_LAMBDA {
    for (int j = 0; j < size; ++j) next[j] *= -n * variance;
    for (int j = 0; j < size; ++j) {
      const auto column = matrix + j * size;
      const Real scaled = scale * current[j];
      Real sum = column[j] * current[j];
      for (int i = j + 1; i < size; ++i) {
        const Real entry = column[i];
        sum += entry * current[i];
        next[i] += entry * scaled;
      }
      next[j] += scale * sum;
    }
  };
  for (int n = 0; n < kept; ++n) {
    const Real* current = rows[n % 2].data();
    for (int j = 0; j < size; ++j) vectors[n * size + j] = current[j];
    if (n + 1 < kept) raise_degree(n, current, rows[1 - n % 2].data());
  }
  // From He_n to P_k, in place. Node k mirrors node kept - 1 - k, whose odd terms change sign.
  for (int j = 0; j < size; ++j) {
    auto& hermite = rows[0];
    for (int n = 0; n < kept; ++n) hermite[n] = vectors[n * size + j];
    for (int k = 0; 2 * k < kept; ++k) {
      const auto shares = tables.hermite_lagrange + k * kept;
      Real even = shares[0] * hermite[0];
      Real odd = shares[1] * hermite[1];
      for (int n = 2; n < kept; n += 2) {
        even += shares[n] * hermite[n];
        odd += shares[n + 1] * hermite[n + 1];
      }
      vectors[k * size + j] = even + odd;
      vectors[(kept - 1 - k) * size + j] = even - odd;
    }
  }
}

/// Makes the rule's nodes those of Gauss and Hermite.
struct PlaceHermiteNodes {
  Repair repair;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Tables& tables,
                             const Law<Real>& law, const Draft<Real>& draft,
                             QuadratureRule<Real>& rule, Outcome<Real>& outcome) const {
    draft.report(run, selection(run), repair, outcome);
    const auto building = selection(run);
    rule.anchor(run, building, law);
    const int kept = rule.nodes.side();
    for (int axis = 0; axis < law.shape.states; ++axis) {
      for (int k = 0; k < kept; ++k) {
        set(building, rule.nodes.coordinate(run, axis, k), tables.hermite_nodes[k]);
        set(building, rule.nodes.marginal(run, axis, k), tables.hermite_lagrange[k * kept]);
      }
    }
  }
};

/// A row of `ends` gets each P_k(K) e_0: row 0 for the first axis, and row 1 for the last.
struct MixtureEnd {
  int kept;
  int end;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building, const Tables& tables,
                             const Draft<Real>& draft, const Matrices<Real>& matrices,
                             Table<Real>& ends) const {
    if (!any(building(run))) return;
    apply_polynomials(
        run, end * (matrices.axes() - 1), kept, tables, draft, matrices,
        [](int j) { return j == 0 ? 1.0 : 0.0; }, ends.row(run, end));
  }
};

/// Row 0 of `ends` for a mixture that has been reweighted along its first axis, whose matrix is now
/// its eigenvectors: node k takes shares(k, q) of centre q.
struct ReweightedEnd {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const Matrices<Real>& matrices, const Table<Real>& shares,
                             Table<Real>& ends) const {
    if (!any(building(run))) return;
    const int size = matrices.size;
    for (int k = 0; k < shares.rows; ++k) {
      const auto end = ends.row(run, 0) + k * size;
      for (int j = 0; j < size; ++j) end[j] = 0.0;
      for (int q = 0; q < size; ++q) {
        const auto vector = matrices.hankel(run, 0) + q * size;
        const Real share = shares(run, k, q) * vector[0];
        for (int j = 0; j < size; ++j) end[j] += share * vector[j];
      }
    }
  }
};

struct MixtureWeights {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Selection<Real>& selection,
                             const Tables& tables, const Draft<Real>& draft,
                             const Matrices<Real>& matrices, const Table<Real>& ends,
                             Table<Real>& scratch, Nodes<Real>& nodes) const {
    const auto building = selection(run);
    if (!any(building)) return;
    const int last = matrices.axes() - 1;
    const int size = matrices.size;
    const int kept = nodes.side();
    const auto from_last = ends.row(run, 1);
    const auto inner = [&](int axis) { return (axis - 1) * kept * size; };
    // The chain from the first axis up to this one, for one node of this one.
    const auto chain = [&](int axis, int node) {
      return (axis == 0 ? ends.row(run, 0)
                        : std::as_const(scratch).row(run, slice.index) + inner(axis)) +
             node * size;
    };
    for (Walk at = Walk::rows(Lattice::cube(last + 1, kept), slice); at.left() > 0; at.next()) {
      for (int axis = at.moved() + 1; axis < last; ++axis) {
        const auto before = chain(axis - 1, at[axis - 1]);
        apply_polynomials(
            run, axis, kept, tables, draft, matrices, [&](int j) { return before[j]; },
            scratch.row(run, slice.index) + inner(axis));
      }
      const auto whole = chain(last - 1, at[last - 1]);
      for (int k = 0; k < kept; k += 2) {
        std::array<Real, 2> weights{0.0, 0.0};
        for (int j = 0; j < size; ++j) {
          const Real entry = whole[j];
          for (int i = 0; i < 2; ++i) weights[i] += entry * from_last[(k + i) * size + j];
        }
        for (int i = 0; i < 2; ++i)
          set(building, nodes.weight[run][at.index() * kept + k + i], weights[i]);
      }
    }
  }
};

/// Weights turn negative if a law reaches past the nodes, and it then needs nodes of its own.
struct JudgeHermiteRule {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             QuadratureRule<Real>& rule) const {
    Real mass = 0.0;
    for (int k = 0; k < rule.nodes.weight.size; ++k) mass += abs(rule.nodes.weight[run][k]);
    set(building(run), rule.is_current(run), flag(mass < kMostMass));
  }
};

struct DropServed {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const QuadratureRule<Real>& rule,
                             Selection<Real>& building) const {
    building.drop(run, rule.is_current(run) > 0.0);
  }
};

}  // namespace momenta::detail
