// What an executor's batched solvers work on.
#pragma once

#include "kernels/scalar/arena.hpp"

namespace momenta::detail {

/// From `first` up to `end`.
struct Axes {
  int first, end;
};

/// For each run, a symmetric G and some symmetric H_i, all of one size and stored by columns.
template <class Real>
struct Matrices {
  int size = 0;
  Blocks<Real> gram;  ///< The lower triangle of G, and then of its Cholesky factor L.
  Blocks<Real> hankel;  ///< Each H_i, then L⁻¹ H_i L⁻ᵀ's lower triangle, then its eigenvectors.
  Blocks<Real> eigenvalues;  ///< Of each, in no promised order.

  Matrices(Arena& arena, int axes, int side)
      : size(side),
        gram(arena.blocks<Real>(side * side)),
        hankel(arena.blocks<Real>(side * side, axes)),
        eigenvalues(arena.blocks<Real>(side, axes)) {}

  MOMENTA_INLINE int axes() const { return hankel.kinds; }
};

}  // namespace momenta::detail
