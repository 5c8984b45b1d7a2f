// Small dense matrices, of doubles or of lanes.
#pragma once

#include "kernels/pieces/piece.hpp"

namespace momenta::detail::pieces {

/// Cholesky's factor L of a symmetric matrix, and its inverse. A direction whose pivot is 0 has
/// zeros in both, so the inverse whitens a singular matrix too.
template <class Slots>
struct Root {
  using Real = RealOf<Slots>;
  Square<Slots> lower, inverse;

  /// entry(i, j) is asked for j <= i. pivot(i, what elimination left of that entry) is used in its
  /// place.
  template <class Entry, class Pivot>
  MOMENTA_OUTLINE Root(Bench<Slots>& bench, Entry entry, Pivot pivot)
      : lower(bench.square()), inverse(bench.square()) {
    const int d = bench.states;
    clear(lower.entries, d * d);
    clear(inverse.entries, d * d);
    each_pair(d, [&](int i, int j, int /*at*/) MOMENTA_LAMBDA {
      Real rest = entry(i, j);
      for (int k = 0; k < j; ++k) rest -= lower(i, k) * lower(j, k);
      if (j < i) {
        lower(i, j) = rest * inverse(j, j);
      } else {
        rest = pivot(i, rest);
        lower(i, i) = where(rest > kNoVariance, sqrt(rest), Real(0.0));
        inverse(i, i) = inverse_above(lower(i, i), 0);
      }
    });
    for (int i = 1; i < d; ++i) {
      for (int j = 0; j < i; ++j) {
        Real sum = 0.0;
        for (int k = j; k < i; ++k) sum -= lower(i, k) * inverse(k, j);
        inverse(i, j) = sum * inverse(i, i);
      }
    }
  }

  /// Of a stored triangle. A pivot below that share of its diagonal entry counts as 0.
  MOMENTA_INLINE static Root of(Bench<Slots>& bench, Slots matrix, double negligible) {
    return {bench, [&](int i, int j) MOMENTA_LAMBDA { return matrix[triangle(i, j)]; },
            [&](int i, const Real& pivot) MOMENTA_LAMBDA {
              return where(pivot > negligible * matrix[triangle(i, i)], pivot, Real(0.0));
            }};
  }
};

/// a b, or a bᵀ.
template <class Slots>
MOMENTA_OUTLINE Square<Slots> product(Bench<Slots>& bench, const Square<Slots>& a,
                                      const Square<Slots>& b, bool transposes = false) {
  const int d = bench.states;
  const Square<Slots> result = bench.square();
  const int down = transposes ? 1 : d;
  const int across = transposes ? d : 1;
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j < d; ++j) {
      result(i, j) = sum_of(
          d, [&](int k) MOMENTA_LAMBDA { return a(i, k) * b.entries[k * down + j * across]; });
    }
  }
  return result;
}

/// a x, or aᵀ x.
template <class Slots>
MOMENTA_OUTLINE Slots times(Bench<Slots>& bench, const Square<Slots>& a, Slots x,
                            bool transposes = false) {
  const Slots result = bench.vector();
  for (int i = 0; i < a.size; ++i) {
    result[i] = sum_of(
        a.size, [&](int k) MOMENTA_LAMBDA { return (transposes ? a(k, i) : a(i, k)) * x[k]; });
  }
  return result;
}

/// The triangle s becomes that of a s aᵀ, or of aᵀ s a.
template <class Slots>
MOMENTA_OUTLINE void transform(Bench<Slots> bench, const Square<Slots>& a, Slots s,
                               bool transposes = false) {
  const int d = bench.states;
  const int down = transposes ? 1 : d;
  const int across = transposes ? d : 1;
  const auto entry = [&](int i, int k) MOMENTA_LAMBDA { return a.entries[i * down + k * across]; };
  const Square<Slots> half = bench.square();
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j < d; ++j)
      half(i, j) = sum_of(d, [&](int k) MOMENTA_LAMBDA { return entry(i, k) * s[pair(k, j)]; });
  }
  each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
    s[at] = sum_of(d, [&](int k) MOMENTA_LAMBDA { return half(i, k) * entry(j, k); });
  });
}

template <class Slots>
MOMENTA_INLINE RealOf<Slots> dot(int count, Slots a, Slots b) {
  return sum_of(count, [&](int i) MOMENTA_LAMBDA { return a[i] * b[i]; });
}

/// Turns the rows of `frame` by the Jacobi rotations that make `matrix` about diagonal.
template <class Slots>
MOMENTA_HD void turn_to_axes(const Square<Slots>& matrix, const Square<Slots>& frame) {
  constexpr int kSweeps = 3;
  constexpr double kSquaredCorrelation = 1e-4;  // That may stay.
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    each_pair(matrix.size, [&](int i, int j, int /*at*/) {
      if (i == j || !(square(matrix(i, j)) >
                      kSquaredCorrelation * abs(matrix(i, i) * matrix(j, j)) + kEpsilon))
        return;
      const double slant = (matrix(i, i) - matrix(j, j)) / (2 * matrix(i, j));
      const double tangent = (slant < 0 ? -1 : 1) / (abs(slant) + sqrt(square(slant) + 1));
      const double cosine = 1 / sqrt(square(tangent) + 1);
      const auto turn = [&](double& x, double& y) {
        const double old = x;
        x = cosine * (x - tangent * y);
        y = cosine * (tangent * old + y);
      };
      for (int k = 0; k < matrix.size; ++k) {
        turn(matrix(j, k), matrix(i, k));
        turn(frame(j, k), frame(i, k));
      }
      for (int k = 0; k < matrix.size; ++k) turn(matrix(k, j), matrix(k, i));
    });
  }
}

}  // namespace momenta::detail::pieces
