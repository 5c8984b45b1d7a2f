// Vectors, matrices and cubes over D states, small enough for a kernel to keep to itself.
#pragma once

#include "kernels/scalar/small.hpp"

namespace momenta::detail {

/// Calls visit(std::integral_constant<int, states>).
template <class Visit>
auto with_states(int states, Visit visit) {
  static_assert(kMaxStates == 4);
  switch (states) {
    case 1: return visit(std::integral_constant<int, 1>());
    case 2: return visit(std::integral_constant<int, 2>());
    case 3: return visit(std::integral_constant<int, 3>());
    default: return visit(std::integral_constant<int, 4>());
  }
}

template <class T, int D>
struct Vec {
  T entries[D];

  MOMENTA_INLINE T& operator[](int i) { return entries[i]; }
  MOMENTA_INLINE const T& operator[](int i) const { return entries[i]; }
};
template <class T, int D>
using Square = Vec<Vec<T, D>, D>;
template <class T, int D>
using Cube = Vec<Square<T, D>, D>;

/// The index of entry (i, j, k), k <= j <= i, of a symmetric cube stored layer by layer.
MOMENTA_INLINE constexpr int pyramid(int i, int j = 0, int k = 0) {
  return i * (i + 1) * (i + 2) / 6 + triangle(j, k);
}

/// Calls visit(i, j) for j <= i.
template <int D, class Visit>
MOMENTA_INLINE void each_pair(Visit visit) {
  MOMENTA_UNROLL
  for (int i = 0; i < D; ++i) {
    MOMENTA_UNROLL
    for (int j = 0; j <= i; ++j) visit(i, j);
  }
}

/// Calls visit(i, j, k) for k <= j <= i.
template <int D, class Visit>
MOMENTA_INLINE void each_triple(Visit visit) {
  each_pair<D>([&](int i, int j) MOMENTA_LAMBDA {
    MOMENTA_UNROLL
    for (int k = 0; k <= j; ++k) visit(i, j, k);
  });
}

/// The vector of entry(i).
template <int D, class Entry>
MOMENTA_INLINE auto vec_of(Entry entry) {
  Vec<decltype(entry(0)), D> result;
  for (int i = 0; i < D; ++i) result[i] = entry(i);
  return result;
}

template <int D, class Entry>
MOMENTA_INLINE auto square_of(Entry entry) {
  Square<decltype(entry(0, 0)), D> result;
  for (int i = 0; i < D; ++i) {
    for (int j = 0; j < D; ++j) result[i][j] = entry(i, j);
  }
  return result;
}

template <class T, int D>
MOMENTA_INLINE Square<T, D> identity() {
  return square_of<D>([](int i, int j) { return T(i == j ? 1.0 : 0.0); });
}

/// The sum of the products of like entries, of two vectors, matrices or cubes.
template <class A, class B, int D>
MOMENTA_INLINE auto dot(const Vec<A, D>& a, const Vec<B, D>& b) {
  const auto term = [&](int i) MOMENTA_LAMBDA {
    if constexpr (requires { a[i][0]; }) {
      return dot(a[i], b[i]);
    } else {
      return a[i] * b[i];
    }
  };
  auto sum = term(0);
  for (int i = 1; i < D; ++i) sum += term(i);
  return sum;
}

template <class T, class U, int D>
MOMENTA_INLINE Vec<T, D> times(const Square<T, D>& a, const Vec<U, D>& x) {
  return vec_of<D>([&](int i) MOMENTA_LAMBDA { return dot(a[i], x); });
}

template <class T, int D>
MOMENTA_INLINE Square<T, D> transposed(const Square<T, D>& a) {
  return square_of<D>([&](int i, int j) { return a[j][i]; });
}

/// a bᵀ
template <class T, int D>
MOMENTA_OUTLINE Square<T, D> times_transposed(const Square<T, D>& a, const Square<T, D>& b) {
  return square_of<D>([&](int i, int j) MOMENTA_LAMBDA { return dot(a[i], b[j]); });
}

template <class T, int D>
MOMENTA_INLINE Square<T, D> product(const Square<T, D>& a, const Square<T, D>& b) {
  return times_transposed(a, transposed(b));
}

/// The matrix applied to a cube's last index, which then comes first.
template <class T, int D>
MOMENTA_OUTLINE Cube<T, D> turned(const Square<T, D>& a, const Cube<T, D>& cube) {
  return vec_of<D>([&](int i) MOMENTA_LAMBDA {
    return square_of<D>([&](int j, int k) MOMENTA_LAMBDA { return dot(a[i], cube[j][k]); });
  });
}

/// The second and the third moments of a x, from those of x.
template <class T, int D>
MOMENTA_INLINE Square<T, D> mapped(const Square<T, D>& a, const Square<T, D>& second) {
  return times_transposed(times_transposed(a, second), a);
}

template <class T, int D>
MOMENTA_INLINE Cube<T, D> mapped(const Square<T, D>& a, const Cube<T, D>& third) {
  return turned(a, turned(a, turned(a, third)));
}

/// A Cholesky factor and its inverse. An axis whose pivot is lost in rounding has zeros in both.
template <class T, int D>
struct Root {
  Square<T, D> lower;
  Square<T, D> inverse;

  /// Pivots are held between `least` and `most`.
  MOMENTA_OUTLINE explicit Root(const Square<T, D>& matrix, double least = 0,
                                double most = kInfinity, double rounding = 1e-13) {
    constexpr double kTiny = 1e-150;  // The cube of its root's inverse is still finite.
    lower = inverse = square_of<D>([](int, int) { return T(0.0); });
    for (int i = 0; i < D; ++i) {
      for (int j = 0; j < i; ++j)
        lower[i][j] = (matrix[i][j] - dot(lower[i], lower[j])) * inverse[j][j];
      const T pivot = min(max(matrix[i][i] - dot(lower[i], lower[i]), T(least)), T(most));
      const auto live = pivot > (least > 0 ? T(0.0) : rounding * abs(matrix[i][i]) + kTiny);
      lower[i][i] = where(live, sqrt(pivot), 0.0);
      inverse[i][i] = where(live, 1.0 / lower[i][i], 0.0);
      for (int j = 0; j < i; ++j) {
        for (int k = j; k < i; ++k) inverse[i][j] -= lower[i][k] * inverse[k][j] * inverse[i][i];
      }
    }
  }
};

}  // namespace momenta::detail
