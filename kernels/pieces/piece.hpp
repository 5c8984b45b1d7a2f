// A piece: a weight, a mean m, a covariance P and a third cumulant T.
//
// The number of states is a run-time value, so a kernel keeps its pieces in scratch. There a `Real`
// holds one entry of as many pieces as it has lanes: several on the CPU, and one on a GPU.
#pragma once

#include "kernels/predict/substep.hpp"
#include "kernels/scalar/small.hpp"
#include "kernels/scalar/span.hpp"

namespace momenta::detail::pieces {

/// The place of entry (i, j, k), k <= j <= i, of a symmetric cube.
MOMENTA_INLINE constexpr int pyramid(int i, int j = 0, int k = 0) {
  return i * (i + 1) * (i + 2) / 6 + triangle(j, k);
}

/// The place of entry (i, j) of a symmetric matrix, in either order.
MOMENTA_INLINE constexpr int pair(int i, int j) { return i < j ? triangle(j, i) : triangle(i, j); }

/// And that of entry (i, j, k) of a symmetric cube, in any order.
MOMENTA_INLINE constexpr int triple(int i, int j, int k) {
  if (i >= j && i >= k) return pyramid(i) + pair(j, k);
  return j >= k ? pyramid(j) + pair(i, k) : pyramid(k) + pair(i, j);
}

/// The entries of a piece, and those before T.
MOMENTA_INLINE constexpr int piece_size(int states) { return pyramid(states + 1); }
MOMENTA_INLINE constexpr int normal_size(int states) { return triangle(states + 1); }

/// A variance below this counts as none: the cube of its root must have a reciprocal.
inline constexpr double kNoVariance = 1e-120;

/// Of a piece. A chi-square of one degree has 2.83.
inline constexpr double kMostSkew = 3;

/// visit(i, j, place) for j <= i, in the order of storage.
template <class Visit>
MOMENTA_INLINE void each_pair(int states, Visit visit) {
  for (int i = 0, at = 0; i < states; ++i) {
    for (int j = 0; j <= i; ++j) visit(i, j, at++);
  }
}

/// visit(i, j, k, place) for k <= j <= i.
template <class Visit>
MOMENTA_INLINE void each_triple(int states, Visit visit) {
  for (int i = 0, at = 0; i < states; ++i) {
    for (int j = 0; j <= i; ++j) {
      for (int k = 0; k <= j; ++k) visit(i, j, k, at++);
    }
  }
}

template <class Slots>
using RealOf = std::remove_reference_t<decltype(std::declval<Slots>()[0])>;

template <class Real>
MOMENTA_INLINE Real clamp(const Real& x, const std::type_identity_t<Real>& low,
                          const std::type_identity_t<Real>& high) {
  return min(max(x, low), high);
}

/// 1 / x, or 0 where x is not above `least`.
template <class Real>
MOMENTA_INLINE Real inverse_above(const Real& x, double least) {
  return where(x > least, 1.0 / x, Real(0.0));
}

template <class Slots>
struct Piece {
  using Real = RealOf<Slots>;
  int states;
  Slots entries;

  MOMENTA_INLINE Real& weight() const { return entries[0]; }
  MOMENTA_INLINE Real& mean(int i) const { return entries[1 + i]; }
  MOMENTA_INLINE Real& second(int i, int j) const { return seconds()[pair(i, j)]; }
  MOMENTA_INLINE Slots means() const { return entries + 1; }
  MOMENTA_INLINE Slots seconds() const { return entries + (1 + states); }
  MOMENTA_INLINE Slots thirds() const { return entries + normal_size(states); }
};

/// A square matrix, row by row.
template <class Slots>
struct Square {
  int size;
  Slots entries;

  MOMENTA_INLINE RealOf<Slots>& operator()(int i, int j) const { return entries[i * size + j]; }
};

/// A worker's scratch. It is passed by value, so a function gives back what it took by returning.
template <class Slots>
struct Bench {
  int states;
  Slots free;

  MOMENTA_INLINE Slots take(int count) {
    const Slots taken = free.limited(count);
    free = free + count;
    return taken;
  }
  MOMENTA_INLINE Slots vector() { return take(states); }
  MOMENTA_INLINE Slots symmetric() { return take(triangle(states)); }
  MOMENTA_INLINE Square<Slots> square() { return {states, take(states * states)}; }
  MOMENTA_INLINE Piece<Slots> piece() { return {states, take(piece_size(states))}; }
  MOMENTA_INLINE Piece<Slots> normal() { return {states, take(normal_size(states))}; }
};

template <class From, class To>
MOMENTA_INLINE void copy(From from, int count, To to) {
  for (int n = 0; n < count; ++n) to[n] = from[n];
}

template <class Slots>
MOMENTA_INLINE void clear(Slots slots, int count) {
  for (int n = 0; n < count; ++n) slots[n] = 0.0;
}

/// Σ term(i) over i < count, which is at least 1.
template <class Term>
MOMENTA_INLINE auto sum_of(int count, Term term) {
  auto sum = term(0);
  for (int i = 1; i < count; ++i) sum += term(i);
  return sum;
}

/// Makes P a covariance, by Cholesky's elimination with each entry of the factor held to what the
/// diagonal has left. A matrix that is one already keeps its bits.
template <class Slots>
MOMENTA_OUTLINE void mend_covariance(const Piece<Slots>& piece, Bench<Slots> bench) {
  using Real = RealOf<Slots>;
  constexpr double kThinnest = 1e-9;  // A pivot's share of its diagonal; rounding is far below.
  const Slots factor = bench.symmetric();  // Its diagonal holds reciprocals.
  const Slots second = piece.seconds();
  for (int i = 0; i < piece.states; ++i) {
    const int row = triangle(i);
    const Real variance = second[row + i] = max(second[row + i], Real(0.0));
    Real left = variance * (1 + kThinnest);
    for (int j = 0; j < i; ++j) {
      set(second[triangle(j, j)] == 0.0, second[row + j], 0.0);  // Its pivot would not show it.
      Real rest = second[row + j];
      for (int k = 0; k < j; ++k) rest -= factor[row + k] * factor[triangle(j, k)];
      Real entry = rest * factor[triangle(j, j)];
      if (const auto is_over = entry * entry > left; any(is_over)) {
        const Real kept = where(is_over, sqrt(left) / abs(entry), Real(1.0));
        second[row + j] -= (1.0 - kept) * rest;
        entry *= kept;
      }
      factor[row + j] = entry;
      left = max(left - entry * entry, Real(0.0));
    }
    if (i + 1 < piece.states)
      factor[row + i] = inverse_above(sqrt(max(left, kThinnest * variance)), 1e-140);
  }
}

/// Keeps the cumulants near those of a law. T is bounded in the states' own deviations: a bound in
/// the whitened frame would flatten thin, curved pieces, which are sound.
template <class Slots>
MOMENTA_OUTLINE void mend(const Piece<Slots>& piece, Bench<Slots> bench) {
  using Real = RealOf<Slots>;
  mend_covariance(piece, bench);
  const Slots deviation = bench.vector();
  const Slots third = piece.thirds();
  for (int i = 0; i < piece.states; ++i) deviation[i] = sqrt(piece.second(i, i));
  each_triple(piece.states, [&](int i, int j, int k, int at) MOMENTA_LAMBDA {
    const Real most = kMostSkew * deviation[i] * deviation[j] * deviation[k];
    third[at] = clamp(third[at], -most, most);
  });
}

/// Multiplies one state's distance from its mean.
template <class Slots>
MOMENTA_OUTLINE void rescale(const Piece<Slots>& piece, int state, const RealOf<Slots>& factor) {
  const auto of = [&](int i) { return i == state ? factor : RealOf<Slots>(1.0); };
  each_pair(piece.states, [&](int i, int j, int at) { piece.seconds()[at] *= of(i) * of(j); });
  each_triple(piece.states,
              [&](int i, int j, int k, int at) { piece.thirds()[at] *= of(i) * of(j) * of(k); });
}

/// Whether the first so many entries are numbers, and the mean has not exploded.
template <class Slots>
MOMENTA_INLINE auto is_sound(const Piece<Slots>& piece, int entries) {
  const auto size = sum_of(piece.states, [&](int i) MOMENTA_LAMBDA { return abs(piece.mean(i)); });
  return size < kExploded &&
         is_finite(sum_of(entries, [&](int n) MOMENTA_LAMBDA { return piece.entries[n]; }));
}

/// A piece with no weight has only zeros, so sums over pieces need no test.
template <class Slots>
MOMENTA_INLINE void drop_unsound(const Piece<Slots>& piece, int entries) {
  const auto is_lost = !(piece.weight() > 0.0 && is_sound(piece, entries));
  if (!any(is_lost)) return;
  for (int n = 0; n < entries; ++n) set(is_lost, piece.entries[n], 0.0);
}

/// Turns a piece whose mean is an offset y from some origin into its weighted moments about that
/// origin, which add up over pieces: w, w y, w (P + y y) and w (T + 3 y P + y y y).
template <class Slots>
MOMENTA_OUTLINE void to_moments(const Piece<Slots>& piece, bool has_third, Bench<Slots> bench) {
  const auto weight = piece.weight();
  const Slots y = piece.means();
  const Slots second = piece.seconds();
  if (has_third) {
    const Slots third = piece.thirds();
    const Slots blend = bench.symmetric();
    each_pair(piece.states, [&](int i, int j, int at) MOMENTA_LAMBDA {
      blend[at] = second[at] + y[i] * y[j] * (1.0 / 3);
    });
    each_triple(piece.states, [&](int i, int j, int k, int at) MOMENTA_LAMBDA {
      third[at] = weight * (third[at] + y[i] * blend[triangle(j, k)] +
                            y[j] * blend[triangle(i, k)] + y[k] * blend[triangle(i, j)]);
    });
  }
  each_pair(piece.states, [&](int i, int j, int at)
                              MOMENTA_LAMBDA { second[at] = weight * (second[at] + y[i] * y[j]); });
  for (int i = 0; i < piece.states; ++i) y[i] *= weight;
}

/// The way back. With no weight, it leaves a point at the origin.
template <class Slots>
MOMENTA_OUTLINE void from_moments(const Piece<Slots>& piece, bool has_third, Bench<Slots> bench) {
  const auto share = inverse_above(piece.weight(), 1e-290);
  const Slots y = piece.means();
  const Slots second = piece.seconds();
  for (int i = 0; i < piece.states; ++i) y[i] *= share;
  each_pair(piece.states, [&](int i, int j, int at)
                              MOMENTA_LAMBDA { second[at] = share * second[at] - y[i] * y[j]; });
  if (!has_third) return;
  const Slots third = piece.thirds();
  const Slots blend = bench.symmetric();
  each_pair(piece.states, [&](int i, int j, int at)
                              MOMENTA_LAMBDA { blend[at] = second[at] + y[i] * y[j] * (1.0 / 3); });
  each_triple(piece.states, [&](int i, int j, int k, int at) MOMENTA_LAMBDA {
    third[at] = share * third[at] - y[i] * blend[triangle(j, k)] - y[j] * blend[triangle(i, k)] -
                y[k] * blend[triangle(i, j)];
  });
}

}  // namespace momenta::detail::pieces
