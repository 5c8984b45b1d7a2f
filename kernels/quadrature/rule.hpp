// What a quadrature makes of a law: a rule, or a density.
#pragma once

#include "kernels/law/cloud.hpp"
#include "kernels/law/law.hpp"

namespace momenta::detail {

/// A tensor lattice of weighted nodes, in the frame of their law.
template <class Real>
struct Nodes {
  Table<Real> coordinate;         ///< Axis by axis.
  Table<ValueOf<Real>> marginal;  ///< The weights along each axis.
  Field<Real> weight;             ///< The last axis runs fastest.

  Nodes(Arena& arena, const Shape& shape, int side)
      : coordinate(arena.table<Real>(shape.states, side)),
        marginal(arena.table<ValueOf<Real>>(shape.states, side)),
        weight(arena.field<Real>(shape.cube(side))) {}

  MOMENTA_INLINE int states() const { return coordinate.rows; }
  MOMENTA_INLINE int side() const { return coordinate.columns; }
};

template <class Real>
struct QuadratureRule {
  Nodes<Real> nodes;
  Cloud<Real> cloud;               ///< Those same nodes, placed among the states.
  Cell<ValueOf<Real>> is_current;  ///< Whether they integrate the present law.

  QuadratureRule(Arena& arena, const Shape& shape, int side)
      : nodes(arena, shape, side),
        cloud(arena, nodes.coordinate, nodes.weight),
        is_current(arena.cell<ValueOf<Real>>()) {}

  /// Places new nodes by the frame of their law.
  template <class Run>
  MOMENTA_INLINE void anchor(Run run, MaskOf<Real> built, const Law<Real>& law) {
    set(built, is_current(run), 1.0);
    for (int i = 0; i < axes(run, law.shape.states); ++i) {
      set(built, cloud.origin[run][i], law.mean[run][i]);
      cloud.count[run][i] = nodes.side();
      for (int j = 0; j <= i; ++j) set(built, cloud.basis(run, i, j), law.factor(run, i, j));
    }
  }
};

/// The mixture Σ w_q N(z; λ_q, s I), which has a law's moments in that law's frame.
template <class Real>
struct KernelDensity {
  using Value = ValueOf<Real>;
  Cell<Value> is_gaussian;  ///< Given: the law is one to rounding, and so is all kernel.
  Cell<Value> is_weak;      ///< Given: the observation that it is for needs no wide kernel.
  Cell<Value> variance;     ///< s
  Nodes<Real> centres;

  KernelDensity(Arena& arena, const Shape& shape)
      : is_gaussian(arena.cell<Value>()),
        is_weak(arena.cell<Value>()),
        variance(arena.cell<Value>()),
        centres(arena, shape, shape.basis) {}
};

}  // namespace momenta::detail
