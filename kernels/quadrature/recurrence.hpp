// The Gauss rule of a law of one state, with no matrices.
//
// The Hermite moments give the recurrence p_(k+1) = (z - alpha_k) p_k - beta_k p_(k-1) of the law's
// orthogonal polynomials in O(N²). The nodes are the roots of p_N, which barely move from one step
// to the next, and the weights follow from Christoffel's formula. Dual numbers pass through it all.
#pragma once

#include <array>

#include "kernels/law/shape.hpp"
#include "kernels/scalar/ql.hpp"

namespace momenta::detail {

template <class T>
using PerNode = std::array<T, kMaxOrder>;

template <class T>
struct Recurrence {
  PerNode<T> alpha;
  PerNode<T> beta;
  PerNode<T> inverse_norm;  ///< 1 / E[p_k²]
  ValueOf<T> sound_order;   ///< The entries from here on are meaningless.

  /// The modified Chebyshev algorithm (Gautschi, Orthogonal Polynomials, section 2.1.7), on
  /// sigma(k, l) = E[p_k He_l], where the Hermite polynomials have the given variance.
  template <class Moment>
  MOMENTA_INLINE Recurrence(int order, Moment hermite_moment, ValueOf<T> variance,
                            double least_pivot)
      : sound_order(order) {
    std::array<std::array<T, 2 * kMaxOrder>, 2> rows;
    T* current = rows[0].data();
    T* older = rows[1].data();
    for (int l = 0; l < 2 * order; ++l) {
      current[l] = hermite_moment(l);
      older[l] = 0.0;
    }
    T ratio = alpha[0] = current[1];
    beta[0] = 0.0;
    inverse_norm[0] = 1.0;
    ValueOf<T> gaussian_norm = 1.0;
    for (int k = 1; k < order; ++k) {
      ValueOf<T> lowering = variance * static_cast<double>(k);
      gaussian_norm *= lowering;
      for (int l = k; l < 2 * order - k; ++l, lowering += variance) {
        older[l] = current[l + 1] + lowering * current[l - 1] - beta[k - 1] * older[l] -
                   alpha[k - 1] * current[l];
      }
      T* const next = older;
      older = current;
      current = next;
      // E[He_k²], the Gram matrix's diagonal entry, is about the size of its first and last terms.
      const ValueOf<T> diagonal = gaussian_norm + abs(value(hermite_moment(2 * k)));
      set(!(value(current[k]) > least_pivot * diagonal), sound_order,
          min(sound_order, static_cast<double>(k)));
      inverse_norm[k] = 1.0 / current[k];
      beta[k] = current[k] * inverse_norm[k - 1];
      const T next_ratio = current[k + 1] * inverse_norm[k];
      alpha[k] = next_ratio - ratio;
      ratio = next_ratio;
    }
  }

  /// Drops the polynomials from degree `used` on.
  MOMENTA_INLINE void cut(int order, ValueOf<T> used) {
    for (int k = 1; k < order; ++k) {
      const auto dropped = used <= static_cast<double>(k);
      set(dropped, alpha[k], 0.0);
      set(dropped, beta[k], 0.0);
      set(dropped, inverse_norm[k], 0.0);
    }
  }
};

/// Aberth's step for one node: Newton's on p_N / q, where q vanishes at the other nodes. So no two
/// are drawn to the same root, and together they converge cubically.
template <class Real>
MOMENTA_INLINE ValueOf<Real> aberth_step(int order, const Recurrence<Real>& p,
                                         const PerNode<ValueOf<Real>>& nodes, int j) {
  using Value = ValueOf<Real>;
  const Value& z = nodes[j];
  Value lower = 1.0;
  Value lower_slope = 0.0;
  Value height = z - value(p.alpha[0]);
  Value slope = 1.0;
  Value q = 1.0;
  Value q_slope = 0.0;
  for (int k = 1; k < order; ++k) {
    const Value distance = z - value(p.alpha[k]);
    const Value next = distance * height - value(p.beta[k]) * lower;
    const Value next_slope = distance * slope + (height - value(p.beta[k]) * lower_slope);
    lower = height;
    lower_slope = slope;
    height = next;
    slope = next_slope;
    const Value gap = z - nodes[k > j ? k : k - 1];
    q_slope = q_slope * gap + q;
    q *= gap;
  }
  return height * q / (slope * q - height * q_slope);
}

template <class Value>
MOMENTA_INLINE void sort_nodes(int size, PerNode<Value>& nodes) {
  for (int k = 1; k < size; ++k) {
    for (int j = k; j > 0; --j) {
      const auto swapped = nodes[j] < nodes[j - 1];
      if (!any(swapped)) break;
      const Value smaller = where(swapped, nodes[j], nodes[j - 1]);
      set(swapped, nodes[j], nodes[j - 1]);
      nodes[j - 1] = smaller;
    }
  }
}

/// Moves the given nodes onto roots. Returns where that gave N distinct roots, which are then all
/// the roots, in order; elsewhere the nodes are spoilt.
template <class Real>
MOMENTA_INLINE MaskOf<Real> refine_roots(int order, const Recurrence<Real>& p, MaskOf<Real> wanted,
                                         PerNode<ValueOf<Real>>& nodes) {
  using Value = ValueOf<Real>;
  constexpr int kMostSweeps = 12;
  constexpr double kLastStep = 1e-5;  // The error after such a sweep is about its cube.
  constexpr double kLeastGap = 5e-2;
  auto open = wanted;
  for (int sweep = 0; sweep < kMostSweeps && any(open); ++sweep) {
    PerNode<Value> steps;
    for (int j = 0; j < order; ++j) steps[j] = aberth_step(order, p, nodes, j);
    Value moved = 0.0;
    for (int j = 0; j < order; ++j) {
      set(open, nodes[j], nodes[j] - steps[j]);
      moved += abs(steps[j]);
    }
    open = open && moved >= kLastStep;  // A NaN ends it too, and fails the test of the gaps.
  }
  sort_nodes(order, nodes);
  auto found = wanted && !open;
  for (int j = 1; j < order; ++j) found = found && nodes[j] - nodes[j - 1] > kLeastGap;
  return found;
}

/// The eigenvalues of the Jacobi matrix, in order, and zeros in place of those that were cut.
template <class Real>
MOMENTA_HD void find_roots(int order, const Recurrence<Real>& p, ValueOf<Real> used,
                           PerNode<ValueOf<Real>>& nodes) {
  using Value = ValueOf<Real>;
  const int size = most(used);
  PerNode<Value> off;
  for (int k = 0; k < size; ++k) nodes[k] = value(p.alpha[k]);
  for (int k = 1; k < size; ++k) off[k - 1] = sqrt(value(p.beta[k]));
  diagonalise(size, nodes.data(), off.data(), [](int, Value, Value) {});
  for (int k = 1; k < size; ++k) set(used <= static_cast<double>(k), nodes[k], kInfinity);
  sort_nodes(size, nodes);
  for (int k = 1; k < order; ++k)
    nodes[k] = k < size ? where(used > static_cast<double>(k), nodes[k], 0.0) : 0.0;
}

/// A root with its derivatives, which are those of the Rayleigh quotient at a fixed eigenvector.
template <class Real>
MOMENTA_INLINE Real differentiate_root(int order, const Recurrence<Real>& p, ValueOf<Real> root) {
  using Value = ValueOf<Real>;
  Real quotient = p.alpha[0];
  if constexpr (HasDerivatives<Real>) {
    Value lower = 0.0;
    Value height = 1.0;
    Value length = 1.0;
    for (int k = 1; k < order; ++k) {
      const Value next = (root - value(p.alpha[k - 1])) * height - value(p.beta[k - 1]) * lower;
      lower = height;
      height = next;
      const Value share = height * value(p.inverse_norm[k]);
      quotient += p.alpha[k] * (share * height) + p.beta[k] * (share * lower);
      length += share * height;
    }
    quotient = quotient * (1.0 / length);
  }
  value(quotient) = root;
  return quotient;
}

/// 1 / Σ p_k(node)² / E[p_k²]
template <class Real>
MOMENTA_INLINE Real christoffel_weight(int order, const Recurrence<Real>& p, const Real& node) {
  Real lower = 0.0;
  Real height = 1.0;
  Real sum = 1.0;
  for (int k = 1; k < order; ++k) {
    const Real next = (node - p.alpha[k - 1]) * height - p.beta[k - 1] * lower;
    lower = height;
    height = next;
    sum += height * height * p.inverse_norm[k];
  }
  return 1.0 / sum;
}

}  // namespace momenta::detail
