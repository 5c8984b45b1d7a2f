// Eigenvalues of a symmetric tridiagonal matrix, lane by lane.
#pragma once

#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

/// The QL iteration with Wilkinson's shift. The shift is explicit, so a sweep passes unharmed
/// through the zeros that repeated eigenvalues leave off the diagonal, and no lane needs a range of
/// its own. `off[i]` joins i and i + 1. Calls rotate(i, c, s) for each rotation of those two
/// columns, which is the identity in a lane that has converged. A lane that never does gets a NaN
/// eigenvalue.
template <class Value, class Rotate>
MOMENTA_INLINE void diagonalise(int size, Value* diagonal, Value* off, Rotate rotate) {
  constexpr int kMostSweeps = 60;       // Twice LAPACK's allowance for an eigenvalue.
  constexpr double kTolerance = 4e-16;  // Two roundings of the norm.
  constexpr double kNothing = 1e-40;    // Cut to zero, or its powers would soon be subnormal.
  off[size - 1] = 0.0;
  Value norm = 0.0;
  for (int i = 0; i < size; ++i) norm = max(norm, abs(diagonal[i]) + 2.0 * abs(off[i]));

  for (int top = 0; top + 1 < size; ++top) {
    for (int sweep = 0;; ++sweep) {
      const auto open = abs(off[top]) > kTolerance * norm;
      if (!any(open)) break;
      if (sweep == kMostSweeps) {
        set(open, diagonal[top], kMissing);
        break;
      }
      const Value half_gap = 0.5 * (diagonal[top + 1] - diagonal[top]);
      const Value radius = sqrt(half_gap * half_gap + off[top] * off[top]);
      const Value shift =
          diagonal[top] - off[top] * off[top] / (half_gap + where(half_gap < 0.0, -radius, radius));
      Value pivot = diagonal[size - 1] - shift;
      Value c = 1.0;
      Value s = 0.0;
      for (int i = size - 2; i >= top; --i) {
        const Value e = off[i];
        const Value g = c * e;
        const Value h = c * pivot;
        const Value shifted = diagonal[i] - shift;
        set(abs(pivot) + abs(e) < kNothing, pivot, kNothing);
        const Value length = sqrt(pivot * pivot + e * e);
        const Value inverse = 1.0 / length;
        set(open, off[i + 1], where(abs(s) > kNothing, s * length, 0.0));
        s = e * inverse;
        c = pivot * inverse;
        pivot = (pivot * shifted - e * g) * inverse;
        set(open, diagonal[i + 1], h + s * (c * g + s * shifted) + shift);
        rotate(i, where(open, c, 1.0), where(open, s, 0.0));
      }
      set(open, off[top], s * pivot);
      set(open, diagonal[top], c * pivot + shift);
    }
  }
}

}  // namespace momenta::detail
