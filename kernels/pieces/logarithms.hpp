// Between a piece of some states x, and the same piece with u = log x in place of some of them.
//
// With cumulants that stop at the third, log E exp(a·u) is a cubic in a, so x's moments to degree 3
// have a closed form, and so has the way back. Let c be 1 for a state that is taken by its
// logarithm and 0 for another, and R the central moments of x, with each such state over its mean.
// Then
//
//   log E xᵢ = mᵢ + Pᵢᵢ / 2 + Tᵢᵢᵢ / 6,
//   Rᵢⱼ      = φ(Pᵢⱼ + (cᵢ Tᵢᵢⱼ + cⱼ Tᵢⱼⱼ) / 2),
//   Rᵢⱼₖ     = Σ cᵢ Rᵢⱼ Rᵢₖ + cᵢ cⱼ cₖ Rᵢⱼ Rᵢₖ Rⱼₖ + Π (1 + cᵢ cⱼ Rᵢⱼ) φ(Tᵢⱼₖ),
//
// where φ is expm1 if all of an entry's states are so taken, and else changes nothing.
#pragma once

#include "kernels/pieces/piece.hpp"

namespace momenta::detail::pieces {

/// The states that are taken by their logarithms.
struct Logarithms {
  unsigned bits = 0;

  MOMENTA_INLINE bool any() const { return bits != 0; }
  MOMENTA_INLINE bool has(int state) const { return (bits >> state & 1U) != 0; }

  /// From u to x.
  template <class Slots>
  MOMENTA_OUTLINE void undo(const Piece<Slots>& piece) const {
    const int d = piece.states;
    for (int i = 0; i < d; ++i) {
      if (has(i)) piece.mean(i) = exp(piece.mean(i) + lift(piece, i));
    }
    each_pair(d, [&](int i, int j, int at) {
      const auto tilted = piece.seconds()[at] + tilt(piece, i, j);
      piece.seconds()[at] = has(i) && has(j) ? expm1(tilted) : tilted;
    });
    each_triple(d, [&](int i, int j, int k, int at) {
      const auto [sum, product] = of_pairs(piece, i, j, k);
      auto& third = piece.thirds()[at];
      third = sum + product * (has(i) && has(j) && has(k) ? expm1(third) : third);
    });
    for (int i = 0; i < d; ++i) {
      if (has(i)) rescale(piece, i, piece.mean(i));
    }
  }

  /// From x to u. Moments that no positive x could have are held to some that it can.
  template <class Slots>
  MOMENTA_OUTLINE void take(const Piece<Slots>& piece) const {
    using Real = RealOf<Slots>;
    constexpr double kLeast = -0.5;  // Of what φ gave.
    const int d = piece.states;
    for (int i = 0; i < d; ++i) {
      if (has(i)) rescale(piece, i, 1.0 / max(piece.mean(i), sqrt(piece.second(i, i))));
    }
    each_triple(d, [&](int i, int j, int k, int at) {
      const auto [sum, product] = of_pairs(piece, i, j, k);
      const Real rest = (piece.thirds()[at] - sum) / max(product, Real(kEpsilon));
      piece.thirds()[at] = has(i) && has(j) && has(k) ? log1p(max(rest, Real(kLeast))) : rest;
    });
    each_pair(d, [&](int i, int j, int at) {
      Real& second = piece.seconds()[at];
      second = (has(i) && has(j) ? log1p(max(second, Real(kLeast))) : second) - tilt(piece, i, j);
    });
    for (int i = 0; i < d; ++i) {
      if (has(i)) piece.mean(i) = log(piece.mean(i)) - lift(piece, i);
    }
  }

 private:
  template <class Slots>
  MOMENTA_INLINE static RealOf<Slots> lift(const Piece<Slots>& piece, int i) {
    return 0.5 * piece.second(i, i) + (1.0 / 6) * piece.thirds()[pyramid(i, i, i)];
  }

  template <class Slots>
  MOMENTA_INLINE RealOf<Slots> tilt(const Piece<Slots>& piece, int i, int j) const {
    return 0.5 * (flag(has(i)) * piece.thirds()[pyramid(i, i, j)] +
                  flag(has(j)) * piece.thirds()[pyramid(i, j, j)]);
  }

  /// What Rᵢⱼₖ has beside φ, and before it.
  template <class Slots, class Real = RealOf<Slots>>
  MOMENTA_INLINE std::array<Real, 2> of_pairs(const Piece<Slots>& piece, int i, int j,
                                              int k) const {
    const std::array c{flag(has(i)), flag(has(j)), flag(has(k))};
    const Real ij = piece.second(i, j);
    const Real ik = piece.second(i, k);
    const Real jk = piece.second(j, k);
    return {c[0] * ij * ik + c[1] * ij * jk + c[2] * ik * jk + c[0] * c[1] * c[2] * ij * ik * jk,
            (1.0 + c[0] * c[1] * ij) * (1.0 + c[0] * c[2] * ik) * (1.0 + c[1] * c[2] * jk)};
  }
};

}  // namespace momenta::detail::pieces
