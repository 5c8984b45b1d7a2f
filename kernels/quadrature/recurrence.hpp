// The Gauss rule of a law of one state, with no matrices.
//
// The Hermite moments give the recurrence p_(k+1) = (z - alpha_k) p_k - beta_k p_(k-1) of the law's
// orthogonal polynomials in O(N²). The nodes are the roots of p_N, which barely move from one step
// to the next, and the weights follow from Christoffel's formula. Dual numbers pass through it all.
#pragma once

#include <array>

#include "kernels/law/shape.hpp"
#include "kernels/scalar/ql.hpp"
#include "kernels/scalar/run.hpp"

namespace momenta::detail {

template <class T>
using PerNode = std::array<T, kMaxOrder>;

/// Calls visit(order). On the CPU the usual orders are passed as types, which unrolls their loops.
template <class T, int Least = 2, class Visit>
MOMENTA_INLINE void with_order(int order, Visit visit) {
  constexpr int kMostUnrolled = 10;  // The default order of one state.
  if constexpr (kLanes<T> == 1 || HasDerivatives<T> || Least > kMostUnrolled) {
    visit(order);
  } else if (order == Least) {
    visit(std::integral_constant<int, Least>());
  } else {
    with_order<T, Least + 1>(order, visit);
  }
}

/// Calls visit(k) from `begin` up to `end`, which follow from an order of that type.
template <class Order, class Visit>
MOMENTA_INLINE void count_up(int begin, int end, Visit visit) {
  if constexpr (std::is_same_v<Order, int>) {
    for (int k = begin; k < end; ++k) visit(k);
  } else {
    MOMENTA_UNROLL
    for (int k = begin; k < end; ++k) visit(k);
  }
}

template <class T>
using PerMoment = std::array<T, 2 * kMaxOrder>;

template <class T>
struct Recurrence {
  using Value = ValueOf<T>;
  PerNode<T> alpha;
  PerNode<T> beta;
  PerNode<T> inverse_norm;  ///< 1 / E[p_k²]
  Value sound_order;        ///< The entries from here on are meaningless.

  /// From the moments E[He_n] / n!, where the Hermite polynomials have the given variance.
  template <class Moments, class Factorials>
  MOMENTA_OUTLINE Recurrence(int order, Moments moments, Factorials factorials, Value variance,
                             double least_pivot)
      : sound_order(order) {
    const auto moment = [&](int n) MOMENTA_LAMBDA { return moments[n] * factorials[n]; };
    with_order<T>(order,
                  [&](auto n) MOMENTA_LAMBDA { work_out(n, moment, variance, least_pivot); });
  }

  /// The modified Chebyshev algorithm (Gautschi, Orthogonal Polynomials, section 2.1.7), on
  /// sigma(k, l) = E[p_k He_l]. Moment n gives the diagonal k + l = n from the two before it.
  template <class Order, class Moment>
  MOMENTA_INLINE void work_out(Order order, Moment moment, Value variance, double least_pivot) {
    const auto lowering = [&](int l) MOMENTA_LAMBDA { return variance * static_cast<double>(l); };
    // Turns `own` from diagonal n - 2 into diagonal n, and returns its last entry.
    const auto take_in = [&](int n, PerNode<T>& own, const PerNode<T>& last) MOMENTA_LAMBDA {
      T entry = moment(n);
      T lower = 0.0;
      count_up<Order>(0, n / 2, [&](int k) MOMENTA_LAMBDA {
        const T old = own[k];
        own[k] = entry;
        const T raised = entry + lowering(n - k - 1) * old;
        entry = (k == 0 ? raised : raised - beta[k] * lower) - alpha[k] * last[k];
        lower = old;
      });
      return own[n / 2] = entry;
    };
    PerNode<T> even;
    PerNode<T> odd;
    even[0] = moment(0);
    T ratio = alpha[0] = odd[0] = moment(1);
    beta[0] = 0.0;
    inverse_norm[0] = 1.0;
    Value gaussian_norm = 1.0;
    Value sound = sound_order;
    count_up<Order>(1, order, [&](int k) MOMENTA_LAMBDA {
      const T norm = take_in(2 * k, even, odd);
      // E[He_k²], the Gram matrix's diagonal entry, is about the size of its first and last terms.
      gaussian_norm *= lowering(k);
      const Value diagonal = gaussian_norm + abs(value(even[0]));
      sound =
          where(value(norm) > least_pivot * diagonal, sound, min(sound, static_cast<double>(k)));
      inverse_norm[k] = 1.0 / norm;
      beta[k] = norm * inverse_norm[k - 1];
      const T next_ratio = take_in(2 * k + 1, odd, even) * inverse_norm[k];
      alpha[k] = next_ratio - ratio;
      ratio = next_ratio;
    });
    sound_order = sound;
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
template <class Order, class Value>
MOMENTA_INLINE Value aberth_step(Order order, const PerNode<Value>& alpha,
                                 const PerNode<Value>& beta, const PerNode<Value>& nodes, Value j,
                                 Value z) {
  Value lower = 1.0;
  Value lower_slope = 0.0;
  Value height = z - alpha[0];
  Value slope = 1.0;
  Value q = 1.0;
  Value q_slope = 0.0;
  count_up<Order>(1, order, [&](int k) MOMENTA_LAMBDA {
    const Value distance = z - alpha[k];
    const Value next = distance * height - beta[k] * lower;
    const Value next_slope = distance * slope + (height - beta[k] * lower_slope);
    lower = height;
    lower_slope = slope;
    height = next;
    slope = next_slope;
    const Value gap = z - where(j < static_cast<double>(k), nodes[k], nodes[k - 1]);
    q_slope = q_slope * gap + q;
    q *= gap;
  });
  return height * q / (slope * q - height * q_slope);
}

template <class Value>
MOMENTA_OUTLINE void aberth_steps(int order, const Turns<Value> turns, const PerNode<Value>& alpha,
                                  const PerNode<Value>& beta, const PerNode<Value>& nodes,
                                  PerNode<Value>& steps) {
  with_order<Value>(order, [&](auto n) MOMENTA_LAMBDA {
    for (int turn = 0; turn < turns.count(); ++turn) {
      const Value step = aberth_step(n, alpha, beta, nodes, turns.item(turn),
                                     turns.take(turn, [&](int j) { return nodes[j]; }));
      turns.give(turn, [&](int j, auto own) MOMENTA_LAMBDA { steps[j] = own(step); });
    }
  });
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
template <class Run, class Real>
MOMENTA_OUTLINE MaskOf<Real> refine_roots(Run run, int order, const Recurrence<Real>& p,
                                          MaskOf<Real> wanted, PerNode<ValueOf<Real>>& nodes) {
  using Value = ValueOf<Real>;
  constexpr int kMostSweeps = 12;     // After these, find_roots() is the cheaper way.
  constexpr double kLastStep = 1e-4;  // The error after such a sweep is about its cube.
  constexpr double kLeastGap = 5e-2;  // Closer nodes may be on their way to the same root.
  PerNode<Value> alpha;
  PerNode<Value> beta;
  for (int k = 0; k < order; ++k) {
    alpha[k] = value(p.alpha[k]);
    beta[k] = value(p.beta[k]);
  }
  auto open = wanted;
  for (int sweep = 0; sweep < kMostSweeps && any(open); ++sweep) {
    PerNode<Value> steps;
    aberth_steps<Value>(order, {run, order}, alpha, beta, nodes, steps);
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

/// The eigenvalues of the Jacobi matrix, in order, and zeros in place of those that were cut. The
/// cut rows stay in the matrix: rounding depends on its size, which must not depend on other lanes.
template <class Real>
MOMENTA_OUTLINE void find_roots(int order, const Recurrence<Real>& p, ValueOf<Real> used,
                                MaskOf<Real> wanted, PerNode<ValueOf<Real>>& roots) {
  using Value = ValueOf<Real>;
  PerNode<Value> nodes;
  PerNode<Value> off;
  for (int k = 0; k < order; ++k) nodes[k] = value(p.alpha[k]);
  for (int k = 1; k < order; ++k) off[k - 1] = sqrt(value(p.beta[k]));
  diagonalise(order, nodes.data(), off.data(), [](int, Value, Value) {});
  for (int k = 1; k < order; ++k) set(used <= static_cast<double>(k), nodes[k], kInfinity);
  sort_nodes(order, nodes);
  for (int k = 0; k < order; ++k)
    set(wanted, roots[k], where(used > static_cast<double>(k), nodes[k], 0.0));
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
template <class Order, class Real>
MOMENTA_INLINE Real christoffel_weight(Order order, const Recurrence<Real>& p, const Real& node) {
  Real lower = 0.0;
  Real height = 1.0;
  Real sum = 1.0;
  count_up<Order>(1, order, [&](int k) MOMENTA_LAMBDA {
    const Real next = (node - p.alpha[k - 1]) * height - p.beta[k - 1] * lower;
    lower = height;
    height = next;
    sum += height * height * p.inverse_norm[k];
  });
  return 1.0 / sum;
}

/// Calls keep(j, node, weight) for each root.
template <class Real, class Keep>
MOMENTA_INLINE void weigh_roots(int order, const Recurrence<Real>& p,
                                const PerNode<ValueOf<Real>>& roots, Keep keep) {
  with_order<Real>(order, [&](auto n) MOMENTA_LAMBDA {
    for (int j = 0; j < n; ++j) {
      const Real node = differentiate_root(n, p, roots[j]);
      keep(j, node, christoffel_weight(n, p, node));
    }
  });
}

}  // namespace momenta::detail
