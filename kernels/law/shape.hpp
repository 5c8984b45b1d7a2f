// The sizes of a law of one dimension and order, and the index tables that go with them.
#pragma once

#include "kernels/scalar/span.hpp"

namespace momenta::detail {

inline constexpr int kMaxOrder = 20;
inline constexpr int kMaxBasis = 56;  ///< The largest S that max_order() allows.

struct Shape {
  int states = 0;   ///< d
  int order = 0;    ///< N
  int moments = 0;  ///< Those up to degree 2N - 1.
  int basis = 0;    ///< S: the polynomials up to degree N - 1.
  int nodes = 0;    ///< S^d

  MOMENTA_HD int degree() const { return 2 * order - 1; }

  /// The Gauss-Hermite nodes on each axis of a rule for a kernel mixture. One state can afford
  /// more.
  MOMENTA_HD int hermite_nodes() const { return states > 1 ? 2 * order : (2 * order + 25) / 8 * 8; }

  /// The points of a lattice with so many on each axis.
  MOMENTA_HD int cube(int side) const {
    int points = 1;
    for (int axis = 0; axis < states; ++axis) points *= side;
    return points;
  }

  /// A stored law is its mean, its covariance, its frame's factor and its Hermite moments.
  MOMENTA_HD int law_size() const { return states + 2 * states * states + moments; }

  /// A stored regression is the frame before, the frame after, and the gain.
  MOMENTA_HD int regression_size() const { return 2 * states * (1 + states) + basis * basis; }
};

/// One summand of an entry of the Gram or a Hankel matrix.
struct GatherTerm {
  double coefficient;
  int moment;
};

struct Tables {
  Span<const int> exponents;      ///< Moments by states.
  Span<const int> degrees;        ///< Of each moment; the first S are also those of the basis.
  Span<const double> factorials;  ///< n! of each moment; with one state, for each Hermite node.
  Span<const int> gather_starts;  ///< For each entry of the Gram, and then of each Hankel matrix.
  Span<const GatherTerm> gather_terms;
  Span<const double> hermite_nodes;     ///< Of the Gauss-Hermite rule,
  Span<const double> hermite_lagrange;  ///< and each one's Lagrange polynomial in terms of He_n.
};

}  // namespace momenta::detail
